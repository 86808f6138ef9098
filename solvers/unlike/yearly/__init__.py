"""One knapsack for each year: a bound and plans that see that whole jobs cannot fill a budget."""
