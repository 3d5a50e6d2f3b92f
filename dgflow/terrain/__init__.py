"""From a DEM to a catchment to a mesh."""
