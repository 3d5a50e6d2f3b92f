"""Coupled surface and subsurface flow."""
