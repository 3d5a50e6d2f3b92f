"""Rasters and their coordinate systems."""
