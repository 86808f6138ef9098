"""The scenario file: its keys, and what is wrong with them."""
