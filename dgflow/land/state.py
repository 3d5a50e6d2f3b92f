"""The state of the column over each node of the ground, and the constants of water.

A state is (times, nodes, places). Water is in metres, enthalpy in J/m2 from liquid at 0 degC, and
temperature in degC. Each place changes linearly through a tick, so that what is conserved from one
tick's end to the next is conserved between them too.
"""

LAYERS = 4  # of snow, at most
GROUND = (0.1, 0.2, 0.4, 0.8, 1.6)  # m; the layers under it reach past the depth of a year's wave

ON_LEAVES, SNOW_ON_LEAVES, SNOW, DEPTH = range(4)
SIMPLE = 4  # places without the energy balance, which adds:
ALBEDO, SKIN, MASS = 4, 5, 6
THICKNESS = MASS + LAYERS
ENTHALPY = THICKNESS + LAYERS  # of the snow's layers from the top, and then of the ground's
GROUND_ENTHALPY = ENTHALPY + LAYERS
LAYERED = GROUND_ENTHALPY + len(GROUND)

HOUR, DAY = 3600.0, 86400.0
FREEZING = 273.15  # K
WATER_DENSITY, ICE_DENSITY = 1000.0, 917.0  # kg/m3
VAPORISATION = 2.45e9  # J for 1 m3 of water, as in FAO-56, at 20 degC
SUBLIMATION = 2.835e9
AIR_CAPACITY, AIR_CONSTANT = 1013.0, 287.0  # J/kg/K
VAPOUR_RATIO = 0.622  # of the molar masses of water and air
STEFAN_BOLTZMANN = 5.67e-8  # W/m2/K4
GRAVITY, KARMAN = 9.81, 0.41

# FAO-56's grass, which stands for the ground wherever the case says no more of it.
GRASS_ALBEDO, GRASS_ROUGHNESS, GRASS_RESISTANCE = 0.23, 0.0148, 70.0  # 1, m, s/m
HEAT_ROUGHNESS = 0.1  # of that for momentum
COVERING = 0.1  # m; snow covers tanh(depth / this) of the ground (Essery 2015)
