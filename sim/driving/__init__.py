"""What drives a design's ports."""
