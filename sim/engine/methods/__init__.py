"""Ways to count a run's errors. All draw the same faults, and so give the same counts as the plain one."""
