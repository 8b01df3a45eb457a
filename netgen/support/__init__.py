"""What everything uses: bit vectors, errors, files, limits and compilation."""
