"""What a user must be warned of: wells that run dry, and equations left unsolved."""

from dgflow.setup.plan import Plan
from dgflow.stepping.coupled import Measures

_DRY_WELL = 0.9  # the share of its rate under which a well has clearly failed to deliver
_WARNING_DEFECT = 0.05  # in water content; 25 times what either predictor aims at


class Watch:
    SAVED = ("max_defect", "dry_since")

    def __init__(self, plan: Plan) -> None:
        self._plan, self.max_defect = plan, 0.0
        self.dry_since: list[float | None] = [None] * len(plan.case.well)

    def see_step(self, measures: Measures, start: float, end: float) -> None:
        self.max_defect = max(self.max_defect, measures.largest_defect)
        self.see_wells(measures, start, end)

    def see_wells(self, measures: Measures, start: float, end: float) -> None:
        for index, series in enumerate(self._plan.series.well):
            delivered = abs(measures.inflows[self._plan.accounts.wells[index]])
            asked = -series.value((start + end) / 2)
            if self.dry_since[index] is None and delivered < _DRY_WELL * asked:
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
