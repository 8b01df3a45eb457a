"""The cocotb files that each export carries. They import nothing but cocotb and each other."""
