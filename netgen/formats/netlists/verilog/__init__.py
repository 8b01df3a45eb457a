"""Verilog and SystemVerilog. slang parses and elaborates; these files turn its typed tree into gates.

A value is a list of nets, lowest bit first. An array or a struct is flattened with its leftmost part highest.
"""
