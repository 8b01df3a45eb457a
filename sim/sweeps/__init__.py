"""Upset sweeps on a given stimulus, their report, and the failure rates that follow from them."""
