"""Exact methods: formulations, HiGHS and replanning."""
