"""How far a case's results are from their limit, seen from runs that refine it."""
