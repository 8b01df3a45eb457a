"""LDPC codes: construction, GF(2) algebra and Tanner-graph facts."""
