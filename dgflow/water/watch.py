"""What a user must be warned of: wells that run dry, and equations left unsolved."""

from dgflow.setup.plan import Plan
from dgflow.stepping.coupled import Measures
from dgflow.subsurface.wells import Well

_DRY_WELL = 0.99  # the share of its rate under which a well has failed to deliver
_WARNING_DEFECT = 0.05  # in water content; 25 times what either predictor aims at


class Watch:
    SAVED = ("max_defect", "dry_since")

    def __init__(self, plan: Plan, wells: list[Well]) -> None:
        self._plan, self._wells, self.max_defect = plan, wells, 0.0
        self.dry_since: list[float | None] = [None] * len(plan.case.well)

    def see_step(self, measures: Measures, end: float) -> None:
        self.max_defect = max(self.max_defect, measures.largest_defect)
        self.see_wells(measures, end)

    def see_wells(self, measures: Measures, end: float) -> None:
        for index, well in enumerate(self._wells):
            delivered = abs(measures.inflows[self._plan.accounts.wells[index]])
            if self.dry_since[index] is None and delivered < -_DRY_WELL * well.rate:
                self.dry_since[index] = end

    def warnings(self) -> dict[str, str]:
        found = {
            f"well.{well.name}": (
                f'well "{well.name}" ran dry at t = {time:.6g} s and delivered less than was asked'
            )
            for well, time in zip(self._plan.case.well, self.dry_since, strict=True)
            if time is not None
        }
        if self.max_defect > _WARNING_DEFECT:
            found["defect"] = (
                f"the water content strayed {self.max_defect:.2g} from that of the pressure head, "
                "so the results may be wrong; leave time.step and solver.substeps to the solver"
            )
        return found
