"""Exact methods: formulations, HiGHS and replanning."""

# What a solver process is worth loading before it is asked. By name, so that the parent need not load them.
PRELOADED = tuple(f"{__name__}.{name}" for name in ("formulations", "unlike.decomposition", "alike.bands"))
