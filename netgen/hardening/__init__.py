"""Whole cores with no single point of failure, built from regions. docs/hardening.md explains the design."""
