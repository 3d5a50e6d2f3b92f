"""The rivers of a case, held against its mesh."""

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.setup.courses import courses_of
from dgflow.setup.rim import Rim


class RiverPlan:
    def __init__(self, case: Case, rim: Rim, outlet_of_side: Ints, cell_areas: Floats) -> None:
        self.courses = courses_of(case, rim, outlet_of_side, cell_areas)
        self.notes = list(self.courses.notes)

    def describe(self) -> list[str]:
        length = self.courses.length
        return [f"rivers: {length.sum():,.6g} m in {len(length):,} reaches"]
