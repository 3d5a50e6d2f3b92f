"""Richards' equation by interior-penalty discontinuous Galerkin."""
