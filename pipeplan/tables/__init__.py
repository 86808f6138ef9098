"""Any file as a table of text, numbers and dates. It knows nothing of pipes."""
