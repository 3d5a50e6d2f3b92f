"""How the soil and the water on it hold heat and conduct it."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, Floats, Ints, Singles
from dgflow.carrying.carriage import Carriage
from dgflow.case.heat import Frozen
from dgflow.compiled.jit import kernel
from dgflow.compiled.packs import WIDTH, load, maximum, minimum, store
from dgflow.heat.enthalpy import ICE_HEAD, LATENT, Pores
from dgflow.process.water import WATER_CAPACITY
from dgflow.setup.heat import Thermal, thermal_of
from dgflow.subsurface.retention import point_laws
from dgflow.transport.dispersion import Medium

_LEAST_WATER = 1e-12  # m: even dry ground holds what so much water would
_NO_NODE = 1e-30  # m3 in the padding
_LEAST_CAPACITY = 0.01  # of water's; only a soil whose solids were given none comes near it
_FILM = 1e-3  # m; water so deep covers half of the ground
# Between moving water and its bed (W/m2/K). It is many times what the soil or the air passes on,
# so it matters little. A share of it stays on dry ground, whose trace of water then keeps in step.
_CONTACT, _WHEN_DRY = 200.0, 1e-3
_KNOTS = 2.0 ** (np.arange(-52, 31) / 4)  # K; straight lines between them miss 0.5 % of the water


class Soils:
    """The properties at the lattice's nodes: means by volume."""

    def __init__(self, carriage: Carriage) -> None:
        self._assembly, self._nodes = assembly, nodes = carriage.assembly, carriage.nodes
        case, bulk = assembly.plan.case, nodes.lattice.bulk
        self.per_bulk = np.divide(1.0, bulk, out=nodes.nodal(), where=bulk > 0)
        self.frozen = [soil.frozen or Frozen() for soil in case.soil]
        self.of = Thermal(*nodes.nodal(len(Thermal._fields)))
        if case.soil:
            found, number = thermal_of(case, assembly.plan.geology, assembly.part.cell_ids)
            self.of = Thermal(*(self._mean(one[assembly.part.cell]) for one in found))
            self.number: Ints = number[assembly.part.cell]  # (lines, layers) of the soil

    def _mean(self, of_lines: Floats) -> Floats:
        soil = self._assembly.system.soil
        assert soil
        amounts = of_lines * soil.grid.volume[:, : soil.grid.layers]
        return self._nodes.gathered(amounts[..., None]) * self.per_bulk

    def curves(self) -> tuple[Floats, Singles]:
        """Collective. As `cold` and `liquid` in Pores."""
        widths = [one.width for one in self.frozen if one.width]
        cold = np.unique([0.0, *_KNOTS, *widths])
        liquid = np.zeros((len(self.per_bulk), len(cold)), np.float32)
        if not (soil := self._assembly.system.soil):
            return cold, liquid
        _, sample, profile = np.unique(soil.grid.profile, return_index=True, return_inverse=True)
        number = self.number[sample]
        line, layer = np.indices(number.shape).reshape(2, -1)
        places, laws = np.column_stack([sample[line], 0 * line, layer]), np.zeros((len(line), 2))
        for knot, below in enumerate(cold.tolist()):
            point_laws(soil.grid, places, np.full(len(line), -ICE_HEAD * below), laws)
            kept = laws[:, 0].reshape(number.shape).copy()
            if not knot:
                porosity = kept.copy()
            for index, frozen in enumerate(self.frozen):
                if frozen.width:
                    kept[number == index] = porosity[number == index] * _unfrozen(frozen, below)
            liquid[:, knot] = self._mean(kept[profile])
        return cold, np.minimum.accumulate(liquid, axis=1, out=liquid)


def _unfrozen(frozen: Frozen, cold: float) -> float:
    """The share of the pores, by the curves of SUTRA (McKenzie et al. 2007)."""
    assert frozen.width and frozen.liquid is not None
    ratio = cold / frozen.width
    left = max(1 - ratio, 0.0) if frozen.curve == "linear" else float(np.exp(-(ratio**2)))
    return frozen.liquid + (1 - frozen.liquid) * left


class Bulk(NamedTuple):
    """Nodal. Capacities are as volumes of water (m3), and conductivities in W/m/K."""

    solids: F1
    least: F1  # capacity
    per_pores: F1  # 1/m3
    kappa: F1
    dry: F1
    saturated: F1
    icing: F1  # what a unit of ice content adds to that
    freezable: F1  # the most ice


@kernel
def fill_in(before: F1, after: F1, share: float, bulk: Bulk, water: F1, capacity: F1) -> None:
    for at in range(0, len(water), WIDTH):
        held = load(after, (at,)) + (share - 1.0) * (load(after, (at,)) - load(before, (at,)))
        store(water, (at,), held)
        store(capacity, (at,), maximum(held + load(bulk.solids, (at,)), load(bulk.least, (at,))))


@kernel
def conductivities(bulk: Bulk, water: F1, ice: F1, out: F1) -> None:
    """Over water's capacity (m2/s), by the Kersten number of Côté and Konrad (2005)."""
    for at in range(0, len(water), WIDTH):
        saturation = minimum(maximum(load(water, (at,)) * load(bulk.per_pores, (at,)), 1e-12), 1.0)
        kappa, dry = load(bulk.kappa, (at,)), load(bulk.dry, (at,))
        kersten = kappa * saturation / (1.0 + (kappa - 1.0) * saturation)
        frozen = minimum(load(ice, (at,)) / saturation, load(bulk.freezable, (at,)))
        wet = load(bulk.saturated, (at,)) + frozen * load(bulk.icing, (at,))
        store(out, (at,), (dry + kersten * (wet - dry)) * (1.0 / WATER_CAPACITY))


class Matter:
    """The soils with their water, within its last step."""

    def __init__(self, carriage: Carriage) -> None:
        self._assembly, self._nodes = carriage.assembly, carriage.nodes
        self._volumes, self.soils = carriage.volumes, Soils(carriage)
        nodes, of, heat = self._nodes, self.soils.of, self._assembly.plan.case.heat
        assert heat
        bulk, in_soil = nodes.lattice.bulk, of.porosity > 0
        self._lighter, self._spare = of.lighter / WATER_CAPACITY, carriage.spare
        self._bulk = Bulk(
            bulk * of.solids / WATER_CAPACITY,
            bulk * np.where(in_soil, _LEAST_CAPACITY, _LEAST_WATER) + _NO_NODE,
            np.divide(self.soils.per_bulk, of.porosity, out=0 * bulk, where=in_soil),
            of.kappa,
            of.dry,
            of.saturated,
            np.divide(of.frozen - of.saturated, of.freezable, out=0 * bulk, where=in_soil),
            of.freezable,
        )
        self._diffusion = nodes.nodal()
        along, across, upright = heat.dispersivity[0], heat.dispersivity[1], heat.dispersivity[-1]
        self._lengths = np.outer([along, across, upright], nodes.lattice.in_soil)
        self._curves: tuple[Floats, Singles] | None = None
        self._near = np.zeros(len(bulk), np.int64)
        self._everywhere = nodes.nodal() + 1
        self.wet = np.zeros(nodes.columns)  # the share of each node's ground that water covers

    def fill(self, share: float, water: Floats, capacity: Floats) -> None:
        """Each node's, at this share of the water's step (m3)."""
        fill_in(self._volumes.before, self._volumes.after, share, self._bulk, water, capacity)

    def pores(self, water: Floats, capacity: Floats) -> Pores:
        """Collective. The curves are left until the first frost."""
        self._curves, bulk = self._curves or self.soils.curves(), self._nodes.lattice.bulk
        return Pores(*self._curves, self._near, self._lighter, bulk, water, capacity)

    def latent(self, ice: Floats, temperature: Floats) -> Floats:
        """The part of the soil's enthalpy that its ice takes away."""
        in_soil = self._nodes.lattice.bulk * (self._bulk.per_pores > 0)
        return np.asarray(-in_soil * ice * (LATENT + self._lighter * temperature))

    def medium(self, ice: Floats) -> Medium:
        """Collective. For the water amid its last step, and this much of it frozen."""
        water, diffusion = self._spare[0], self._diffusion
        self.fill(0.5, water, self._spare[1])
        conductivities(self._bulk, water, ice, diffusion)
        ground, beds = self._contacts(self._nodes.table(water)[:, 0], diffusion)
        return Medium(self._lengths, diffusion, self._everywhere, ground, beds, 1.0, 1.0)

    def _contacts(self, water: Floats, diffusion: Floats) -> tuple[Floats, Floats]:
        """The conductances from the surface water to the ground and to the beds; sets `wet`."""
        nodes, lattice, surface = self._nodes, self._nodes.lattice, self._assembly.system.surface
        area, contact, has_soil = lattice.area, _CONTACT / WATER_CAPACITY, lattice.levels > 1
        if not surface:
            return np.zeros(nodes.own), np.zeros(0)
        depth, channel, beds = np.maximum(water, 0.0) / area, np.zeros_like(area), np.zeros(0)
        if rivers := surface.rivers:
            depth, channel = np.where(rivers.bank > 0, surface.ponding, depth), rivers.share
            nodes.part.nodes.update(depth)
            at, column = nodes.on_beds, nodes.on_beds // nodes.padded
            wetted = (channel * area)[column] / np.diff(lattice.first_bed)[column]
            path = 0.5 * lattice.bulk[at] / area[column]  # to the middle of what the node holds
            beds = wetted / (1 / contact + path / diffusion[at])
        flooded = (1 - channel) * depth / (depth + _FILM)
        self.wet = channel + flooded if has_soil else np.where(channel > 0, channel + flooded, 1.0)
        ground = has_soil * contact * area * (flooded + _WHEN_DRY * (channel == 0))
        return ground[: nodes.own], beds
