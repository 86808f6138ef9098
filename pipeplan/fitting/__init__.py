"""Failure curves from break records."""
