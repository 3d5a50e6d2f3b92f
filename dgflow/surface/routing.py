"""The balance of each control volume (Eq. 36): its relaxation, its Jacobian and its closure."""

import math

from dgflow.arrays import F1, F2, I2
from dgflow.compiled.jit import inline, kernel
from dgflow.linalg.columns import DIAGONAL, System
from dgflow.process.formula import Step
from dgflow.surface.bundles import STAGE_CONDUCTANCE, Bed, Network, Rates, Rivers, Water
from dgflow.surface.friction import (
    discharge,
    rim_discharge,
    set_depth,
)

# Depths are compared with this much added (m), so that a film does not set the step.
SHALLOW = 1e-3
_DEEP = 0.02  # m; deeper water counts as if it were this deep, so that a lake hides no slope
_MOST_TURNS = 20  # of Newton's method at one node
# A first guess stands only if it is so much closer than a solved depth need be. It is made from
# past depths, so no error of the step would show in it, and its own errors would grow.
_GUESSED = 1e-3
_LINEAR = 0.01  # of a depth; a smaller change leaves an error of its square, which needs no sweep
_EPSILON = 2.0**-52

# What `assemble` measures. Sums: the residual's magnitude and the evaporation (m3/s); the estimated
# error and the water that it is held against, and all the water (m3); the wet area (m2); and the
# imbalance that round-off in the depths allows (m3/s). Then the largest residual relative to what
# the node holds and passes, and to what it holds; and the former's node.
IMBALANCE, EVAPORATION, ERROR, RUNNING, VOLUME, WET, ROUND_OFF = range(7)
MISFIT, DEFECT, WORST_NODE = range(7, 10)
MEASURES = 10

# Rows of the history of the nodes: the iterate's depth with its differences in time, the conserved
# depth with its change, the lateral inflow (m3/s), and the flux up through the ground (m/s).
DEPTH, DEPTH_CHANGE, BEND, STORED, STORED_CHANGE, RUN_ON, EXCHANGE = range(7)

Sloped = tuple[float, float]  # a value, and its slope by the water that the node holds


@inline
def evaporation_at(water: Water, rates: Rates, node: int) -> Sloped:
    """The rain that falls on it is the first to go, and then the film."""
    fading = water.rain[node] + rates.drying * water.depth[node]
    return (
        (fading, rates.drying)
        if fading < water.evaporation[node]
        else (water.evaporation[node], 0.0)
    )


@inline
def _soaking(bed: Bed, rates: Rates, node: int, depth: Sloped, held: Sloped) -> Sloped:
    """Under this depth, and out of what is held."""
    loss, slope, offer = 0.0, 0.0, held[0] * rates.per_soak_time
    for entry in range(bed.first[node], bed.first[node + 1]):
        patch = bed.patches[entry]
        capacity = bed.potential[patch] + bed.conductance[patch] * depth[0]
        limited = capacity < offer
        loss += bed.area[patch] * (capacity if limited else offer)
        slope += bed.area[patch] * (
            bed.conductance[patch] * depth[1] if limited else rates.per_soak_time * held[1]
        )
    return loss, slope


@inline
def _to_soil(rivers: Rivers | None, bed: Bed, water: Water, rates: Rates, node: int) -> Sloped:
    """Through the ground and through a river's bed (m3/s)."""
    held = water.depth[node], 1.0
    if rivers is None:
        return _soaking(bed, rates, node, held, held)
    pond, depth = (water.pond[node], water.spill[node]), (rivers.depth[node], rivers.rise[node])
    ground = _soaking(bed, rates, node, pond, pond)
    channel = _soaking(rivers.bed, rates, node, depth, held)
    return ground[0] + channel[0], ground[1] + channel[1]


@inline
def _local_loss(
    network: Network, rivers: Rivers | None, bed: Bed, water: Water, rates: Rates, node: int
) -> Sloped:
    """To storage, the air and the ground (m3/s), and its slope."""
    evaporation, drying = evaporation_at(water, rates, node)
    soaking, slope = _to_soil(rivers, bed, water, rates, node)
    filling, area = (water.depth[node] - water.base[node]) * rates.per_span, network.area[node]
    loss = soaking + area * (filling + evaporation - water.rain[node])
    return loss, slope + area * (drying + rates.per_span)


@kernel
def relax(
    network: Network,
    rivers: Rivers | None,
    bed: Bed,
    water: Water,
    rates: Rates,
    tolerance: float,
    guessed: bool,
) -> None:
    """Solves each node's own balance in turn, downhill, so that one sweep wets a whole slope."""
    graph = network.graph
    for node in graph.order:
        if not bed.unsettled[node]:
            continue
        bed.unsettled[node], first = 0, water.depth[node]
        low, high, storing = -1.0, math.inf, network.area[node] * rates.per_span
        for turn in range(_MOST_TURNS):
            depth = water.depth[node]
            loss, slope = _local_loss(network, rivers, bed, water, rates, node)
            flow, by_depth = rim_discharge(water.rim, node, rivers, water, node)
            loss, slope, passing = loss + flow, slope + by_depth, abs(flow)
            for entry in range(graph.first[node], graph.first[node + 1]):
                end = graph.entries[entry] & 1
                flow, by_first, by_second = discharge(
                    network, rivers, water, graph.entries[entry] >> 1
                )
                loss += -flow if end else flow
                passing += abs(flow)
                slope += by_second if end else by_first
            slope = max(slope, storing)
            allowed = tolerance if turn or not guessed else _GUESSED * tolerance
            if abs(loss) <= allowed * (0.5 * passing + storing * depth) + 1e-15 * slope * depth:
                break
            low, high = (low, depth) if loss > 0.0 else (depth, high)
            new = max(depth - loss / slope, 0.0)
            if new == depth:
                break
            set_depth(
                network,
                rivers,
                water,
                node,
                new if low < new < high else 0.5 * (max(low, 0.0) + high),
            )
        still = network.rill[node]
        if rivers is not None and rivers.bank[node] > 0.0:
            still = 0.0
        if water.depth[node] != first and max(first, water.depth[node]) > still:
            for entry in range(graph.first[node], graph.first[node + 1]):
                far = graph.entries[entry] ^ 1
                bed.unsettled[graph.links[far >> 1, far & 1]] = 1


@kernel
def assemble(
    network: Network,
    rivers: Rivers | None,
    bed: Bed,
    water: Water,
    rates: Rates,
    step: Step,
    history: F2,
    system: System,
    out: F1,
) -> None:
    """The residual and the Jacobian of the own nodes."""
    links, own = network.graph.links, len(network.graph.order)
    for node in range(len(water.depth)):
        water.lateral[node] = water.residual[node] = 0.0
    for link in range(len(links)):
        flow, system.lateral[link, 0, 0], system.lateral[link, 1, 0] = discharge(
            network, rivers, water, link
        )
        water.flow[link] = flow
        water.lateral[links[link, 0]] -= flow
        water.lateral[links[link, 1]] += flow
        for end in range(2):
            water.residual[links[link, end]] += abs(flow)
    for i in range(MEASURES):
        out[i] = 0.0
    for node in range(own):
        depth, area = water.depth[node], network.area[node]
        loss, slope = _local_loss(network, rivers, bed, water, rates, node)
        flow, by_depth = rim_discharge(water.rim, node, rivers, water, node)
        passing = 0.5 * (water.residual[node] + abs(flow))
        water.lateral[node] -= flow
        water.residual[node] = residual = water.lateral[node] - loss
        system.vertical[node, DIAGONAL, 0] = slope + by_depth

        holding = area * rates.per_span * (depth + 0.01 * SHALLOW)
        counted = 1.0 / (1.0 + depth / _DEEP)
        misfit, defect = abs(residual) / (counted * holding + passing), abs(residual) / holding
        if bed.first[node] == bed.first[node + 1] and residual < -area * rates.per_span * depth:
            defect = max(defect, 1.0)  # no soil can make up for a negative depth
        error = step.error[0] * (depth - history[DEPTH, node]) + step.error[2] * history[BEND, node]
        error += step.error[1] * history[DEPTH_CHANGE, node]
        out[IMBALANCE] += abs(residual)
        out[EVAPORATION] += area * evaporation_at(water, rates, node)[0]
        if water.rim[node, STAGE_CONDUCTANCE] > 0.0:
            error = 0.0  # its depth is given
        if rivers is not None:  # whose own water counts in full
            counted = 1.0 / (1.0 + water.pond[node] / _DEEP)
        out[ERROR] += area * counted * counted * abs(error)  # the error of the next line's term
        out[RUNNING] += area * counted * depth
        out[VOLUME] += area * depth
        out[WET] += area * depth / (depth + 0.01 * SHALLOW)
        out[ROUND_OFF] += _EPSILON * (slope + by_depth) * depth
        out[DEFECT] = max(out[DEFECT], defect)
        if misfit > out[MISFIT]:
            out[MISFIT], out[WORST_NODE] = misfit, node
    for node in range(own, len(water.depth)):
        water.residual[node] = 0.0


@kernel
def run_dry(
    rivers: Rivers | None, bed: Bed, water: Water, rates: Rates, change: F1, system: System, b: F1
) -> bool:
    """Where this change would empty a pond, lets the system's ground take only what is there.

    Else a lake that spills onto thirsty ground would be sent below its shore, and back, for ever.
    Says whether there was such a pond.
    """
    found = False
    for node in range(len(system.vertical)):
        depth, area = water.depth[node], 0.0
        if depth + change[node] < 0.0:
            for entry in range(bed.first[node], bed.first[node + 1]):
                area += bed.area[bed.patches[entry]]
            soaking, slope = _to_soil(rivers, bed, water, rates, node)
            most = area * rates.per_soak_time
            if soaking > 0.0 and system.vertical[node, DIAGONAL, 0] < 0.5 * most:
                system.vertical[node, DIAGONAL, 0] += most - slope
                b[node] += soaking - most * depth
                found = True
    return found


@kernel
def move(
    network: Network, rivers: Rivers | None, water: Water, change: F1, scale: float, first: int
) -> None:
    """Adds a change to the depths from node `first` on. None falls more than tenfold."""
    for node in range(first, len(water.depth)):
        depth = water.depth[node]
        set_depth(network, rivers, water, node, max(depth + scale * change[node], 0.1 * depth))


@kernel
def unsettle(network: Network, bed: Bed, water: Water, change: F1) -> None:
    """Marks the nodes that a Newton step has moved too far to be linear, and their neighbours."""
    graph = network.graph
    for node in range(len(graph.order)):
        if abs(change[node]) > _LINEAR * water.depth[node]:
            bed.unsettled[node] = 1
            for entry in range(graph.first[node], graph.first[node + 1]):
                far = graph.entries[entry] ^ 1
                bed.unsettled[graph.links[far >> 1, far & 1]] = 1


@kernel
def begin(
    network: Network, rivers: Rivers | None, water: Water, step: Step, history: F2, owed: F1
) -> float:
    """Sets the first guess and the base. Where that would be negative, the rest is `owed` (m/s)."""
    most = 0.0
    for link in range(len(water.flow)):
        water.flow[link] = 0.0
    for node in range(len(water.depth)):
        base = history[STORED, node] + step.carry * history[STORED_CHANGE, node]
        water.base[node], owed[node] = max(base, 0.0), max(-base, 0.0) / step.span
        most = max(most, owed[node])
        depth = history[DEPTH, node]
        set_depth(
            network,
            rivers,
            water,
            node,
            max(depth + step.stretch * history[DEPTH_CHANGE, node], 0.5 * depth),
        )
    return most


@kernel
def close(network: Network, water: Water, span: float, stored: F1, shortfall: F1) -> None:
    """The depth in flux form, so that Newton's tolerance does not show in the balance.

    Where the ground took more than there was, `shortfall` is what it must give back (m/s).
    """
    for node in range(len(network.graph.order)):
        depth = water.depth[node] + span * water.residual[node] / network.area[node]
        stored[node], shortfall[node] = max(depth, 0.0), max(-depth, 0.0) / span


@kernel
def commit(
    network: Network,
    bed: Bed,
    water: Water,
    rates: Rates,
    step: Step,
    rain: F1,
    stored: F1,
    history: F2,
) -> float:
    """Returns the water on the own nodes (m3)."""
    held = 0.0
    for node in range(len(water.depth)):
        change = water.depth[node] - history[DEPTH, node]
        history[BEND, node] = step.bend[0] * change + step.bend[1] * history[DEPTH_CHANGE, node]
        history[DEPTH, node], history[DEPTH_CHANGE, node] = water.depth[node], change
        history[STORED_CHANGE, node] = stored[node] - history[STORED, node]
        history[STORED, node] = stored[node]
        if node < len(network.graph.order):
            held += network.area[node] * stored[node]
            history[RUN_ON, node] = water.lateral[node]
            pond = water.pond[node], 1.0
            soaking = _soaking(bed, rates, node, pond, pond)[0] / network.area[node]
            history[EXCHANGE, node] = water.rain[node] - rain[node] - soaking
    return held


@kernel
def rim_accounts(rivers: Rivers | None, water: Water, places: I2, factors: F2, out: F1) -> None:
    """The inflow of each account. A row of `places` is a node and an account; `factors` is its
    share of Water.rim."""
    for account in range(len(out)):
        out[account] = 0.0
    for row in range(len(places)):
        node = places[row, 0]
        out[places[row, 1]] -= rim_discharge(factors, row, rivers, water, node)[0]
