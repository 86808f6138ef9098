"""From [outages] and its files to one figure for each pipe."""
