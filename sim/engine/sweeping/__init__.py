"""Given faults on a given stimulus, as differences from a recorded fault-free run."""
