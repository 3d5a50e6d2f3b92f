"""Ranks, partitions and halos."""
