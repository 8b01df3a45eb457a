"""Sweeps that can be stopped, resumed, spread over machines and reported."""
