"""Questions that take many solves: why there is no plan, and which budgets matter."""
