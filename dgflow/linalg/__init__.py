"""GMRES, and multigrid over a graph of columns."""
