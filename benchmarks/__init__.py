"""The comparison harness, the paper's cases and the instance generator."""
