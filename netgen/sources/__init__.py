"""From what a user names to a matrix, a code or a stream."""
