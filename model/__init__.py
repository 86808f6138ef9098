"""The problem, with no solver and no files."""
