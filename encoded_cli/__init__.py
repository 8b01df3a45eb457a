"""The `encoded` command: it parses, calls `netgen` and `sim`, and prints.

Commands import those two inside their bodies, so that `encoded --help` does not wait for numpy and numba.
"""
