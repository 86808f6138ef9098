"""Work in other processes. It knows nothing of pipes."""
