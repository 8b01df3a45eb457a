"""Read our own exports back with pyverilog, independently of the importer. Only what they use is understood."""
