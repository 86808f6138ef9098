"""Replacing pipes as their breaks reveal them: a rule that keeps the budget, and a bound on any rule."""
