"""Readers and writers of codes, matrices and foreign netlists."""
