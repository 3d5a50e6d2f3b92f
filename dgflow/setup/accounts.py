"""The numbers under which the kernels sum what enters by each way."""

from dgflow.case import Case
from dgflow.case.processes import WATERLESS


class Accounts:
    def __init__(self, case: Case) -> None:
        self.names: list[str] = []  # as in the summary of a steady run
        self.outlets = self._open([f"outlet.{outlet.name}" for outlet in case.outlet])
        self.boundaries = self._open([f"boundary.{boundary.name}" for boundary in case.boundary])
        self.wells = self._open([f"well.{well.name}" for well in case.well])
        kinds = zip(self.boundaries, case.boundary, strict=True)
        self.waterless = {account for account, one in kinds if one.kind in WATERLESS}

    def _open(self, names: list[str]) -> range:
        self.names += names
        return range(len(self.names) - len(names), len(self.names))
