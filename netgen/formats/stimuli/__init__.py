"""Stimulus files. Each reader gives a `Column` for every port that it finds."""
