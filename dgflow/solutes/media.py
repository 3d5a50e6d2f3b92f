"""What the soil and the ground do to each solute: they hold it, and let it disperse and diffuse."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Solute
from dgflow.setup.assembly import Assembly
from dgflow.setup.solutes import bulk_densities
from dgflow.subsurface.bundles import SPAN, THETA_R
from dgflow.transport.dispersion import Medium, millington_quirk
from dgflow.transport.lattice import Nodes
from dgflow.transport.volumes import Volumes

# Even a dry node holds what so much water would, in m or as a water content. A pond that dries
# then keeps its residue at a finite concentration.
_LEAST_WATER = 1e-12
_NO_NODE = 1e-30  # m3 in the padding
_DRY = 1e-6  # m; in a thinner film nothing disperses, and a residue stays where it is


class Media:
    def __init__(self, assembly: Assembly, nodes: Nodes, volumes: Volumes) -> None:
        self._assembly, self._nodes, self._volumes = assembly, nodes, volumes
        bulk, soil = nodes.lattice.bulk, assembly.system.soil
        self._per_bulk = np.divide(1.0, bulk, out=nodes.nodal(), where=bulk > 0)
        self._per_porosity_squared = nodes.nodal()
        if soil:
            material, layers = soil.grid.material, slice(soil.grid.layers)
            porosity = material[soil.grid.profile, THETA_R, layers]
            porosity += material[soil.grid.profile, SPAN, layers]
            pores = self._gathered(porosity) * self._per_bulk
            np.divide(1.0, pores**2, out=self._per_porosity_squared, where=pores > 0)
        self._content, self._open, self._wet = nodes.nodal(), nodes.nodal(), nodes.nodal() + 1

    def _gathered(self, per_volume: Floats) -> Floats:
        """Of a (lines, layers) quantity."""
        soil = self._assembly.system.soil
        assert soil
        return self._nodes.gathered(
            (per_volume * soil.grid.volume[:, : soil.grid.layers])[..., None]
        )

    def holding(self, solute: Solute) -> Floats:
        """Collective. What each node holds beside its water, as a volume of that (m3)."""
        plan, part = self._assembly.plan, self._assembly.part
        found = _LEAST_WATER * self._nodes.lattice.bulk + _NO_NODE
        if solute.kd:
            density, soil = bulk_densities(plan.case, plan.geology, part.cell_ids)
            kd = np.array([solute.sorption(one.name) for one in plan.case.soil])
            found += self._gathered((density * kd[soil])[part.cell])
        return found

    def renew(self) -> None:
        """For the water amid its last step."""
        content, table, volumes = self._content, self._nodes.table, self._volumes
        np.add(volumes.before, volumes.after, out=content)
        content *= 0.5 * self._per_bulk
        millington_quirk(content, self._per_porosity_squared, self._open)
        table(self._wet)[:, 0] = table(content)[:, 0] > _DRY

    @staticmethod
    def key(solute: Solute) -> tuple[object, ...]:
        """Equal for solutes that have the same medium."""
        spreading = solute.dispersivity, solute.surface_dispersivity, solute.evaporates
        return *spreading, solute.diffusion, solute.tortuosity, solute.boundary_layer

    def of(self, solute: Solute) -> Medium:
        nodes, lattice, surface = self._nodes, self._nodes.lattice, self._assembly.system.surface
        in_soil, on_ground = solute.dispersivity, solute.surface_dispersivity or solute.dispersivity
        lengths = np.repeat([[in_soil[0]], [in_soil[1]], [in_soil[-1]]], nodes.padded, axis=1)
        lengths[:2, 0] = on_ground[:2]
        opening = self._open if solute.tortuosity is None else solute.tortuosity * self._content
        diffusion = solute.diffusion * opening
        nodes.table(diffusion)[:, 0] = solute.diffusion * nodes.table(self._content)[:, 0]

        def conductance(area: Floats, at: slice | np.ndarray, column_area: Floats) -> Floats:
            """Through the boundary layer, and on to the middle of what a node of the soil holds."""
            path = 0.5 * lattice.bulk[at] / column_area
            return area * diffusion[at] / (solute.boundary_layer * opening[at] + path)

        ground, beds, area = np.zeros(nodes.own), np.zeros(0), lattice.area[: nodes.own]
        if surface and lattice.levels > 1:
            ground = conductance(area, slice(1, nodes.own * nodes.padded, nodes.padded), area)
            if rivers := surface.rivers:
                ground *= ((rivers.bank == 0) | (surface.ponding > 0))[: nodes.own]
                column = nodes.on_beds // nodes.padded
                wetted = (rivers.share[column] * area[column]) / np.diff(lattice.first_bed)[column]
                beds = conductance(wetted, nodes.on_beds, area[column])
        evaporates = float(bool(solute.evaporates))
        return Medium(lengths, diffusion, self._wet, ground, beds, evaporates, 0.0)
