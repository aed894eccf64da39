"""The searches, in plain Python: loops, choice of moves, budgets and threads."""
