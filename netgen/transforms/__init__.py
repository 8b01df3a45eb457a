"""The maps that people need computed."""
