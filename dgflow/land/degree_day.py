"""Snow that melts in proportion to the air's warmth. It holds no liquid."""

from dgflow.arrays import F1, F2, F3
from dgflow.compiled.jit import kernel
from dgflow.land.state import DEPTH, SNOW

SETTLED = 0.3  # of water's density; it decides only how much ground thin snow covers


@kernel
def melt(lengths: F1, snowfall: F2, potential: F2, state: F3, water: F2) -> None:
    """Fills the states after the first, and adds the melt to the rain in `water`. All in m/s."""
    for tick in range(len(lengths)):
        length = lengths[tick]
        for node in range(state.shape[1]):
            snow = state[tick, node, SNOW] + snowfall[tick, node] * length
            melted = min(potential[tick, node] * length, snow)
            state[tick + 1, node, SNOW] = snow - melted
            state[tick + 1, node, DEPTH] = (snow - melted) / SETTLED
            water[tick, node] += melted / length
