"""Between the air and the ground: the air's demand, the canopy and the snow."""
