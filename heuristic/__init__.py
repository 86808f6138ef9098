"""Algorithm 1 and the other rules of thumb."""
