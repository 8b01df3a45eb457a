# `make` runs the testbench. It needs cocotb 2 and a simulator, but not encoded-circuits.
# Settings: VECTORS=16 SEED=0 SIM=icarus
SIM ?= icarus
TOPLEVEL_LANG = verilog
COCOTB_TOPLEVEL = crc8
COCOTB_TEST_MODULES = encoded_testbench
VERILOG_SOURCES = $(shell cat files.f)

include $(shell cocotb-config --makefiles)/Makefile.sim
