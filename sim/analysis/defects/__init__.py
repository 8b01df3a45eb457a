"""Permanent defects: the worst of them, and those that test patterns miss."""
