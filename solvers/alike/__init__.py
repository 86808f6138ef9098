"""The tuned path for pipes that differ only in age."""
