"""Verilog-2005 export, with its testbench and the scripts that a flow needs."""
