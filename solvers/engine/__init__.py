"""Integer programs as arrays, and HiGHS. It knows nothing of pipes."""
