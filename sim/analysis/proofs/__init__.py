"""Proofs that a fault-free circuit is what it should be."""
