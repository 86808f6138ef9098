"""The method `replan`, which solves the remaining years again as road works are announced."""
