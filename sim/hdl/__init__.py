"""Checks of the exported Verilog with outside tools."""
