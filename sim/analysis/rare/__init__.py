"""Failure probabilities that are too small to count."""
