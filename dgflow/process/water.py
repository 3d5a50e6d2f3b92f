"""What a cubic metre of water takes to warm and to melt. Ice counts as the water that it was."""

WATER_CAPACITY, ICE_CAPACITY = 4.18e6, 2.1e6  # J/K
FUSION = 3.34e8  # J
