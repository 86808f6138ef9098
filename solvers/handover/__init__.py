"""The integer program in users' hands: as a Pyomo model to add to, and as a file."""
