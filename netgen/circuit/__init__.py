"""The netlist: layers of gates, blocks, units with their registers, and the schedule."""
