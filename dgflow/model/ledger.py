"""Sums the declared accounts, and gives every column at any time within the last step."""

from collections.abc import Mapping

import numpy as np

from dgflow.arrays import Floats
from dgflow.process.declaration import Account, Balance, Declaration, Detail, Sample, Store
from dgflow.process.formula import Step


class Ledger:
    SAVED = ("times", "rows", "changes", "lost", "initial")

    def __init__(self, declaration: Declaration) -> None:
        details = declaration.all(Detail)
        self._accounts = [one.name for one in (*declaration.all(Account), *details)]
        self._names = [c.name for c in declaration.columns if not isinstance(c, Balance)]
        self._balances = {b.name: declaration.terms(b) for b in declaration.all(Balance)}
        place = {name: index for index, name in enumerate(self._names)}
        self._emptying = [place[store.name] for store in declaration.all(Store) if store.empties]
        # Of each balance: all its terms, and those that must not overshoot.
        self._groups = [
            (
                [place[term.name] for term in (*accounts, *stores)]
                + [place[detail.name] for detail in details if detail.balance == name],
                [place[account.name] for account in accounts if not account.reverses]
                + [place[store.name] for store in stores if store.empties],
            )
            for name, (accounts, stores) in self._balances.items()
        ]

    def open(self, readings: Mapping[str, float]) -> None:
        """At t = 0."""
        self.times = [0.0] * 3
        self.changes = dict.fromkeys(self._accounts, 0.0)  # over the last step
        self.lost = dict(self.changes)  # to round-off in their sums
        self.rows = [self.changes | dict(readings)] * 3  # oldest first
        self.initial = {
            name: sum(readings[store.name] for store in stores)
            for name, (_, stores) in self._balances.items()
        }
        self._curved = False
        self._fit: tuple[Floats, Floats, Floats] | None = None

    def add(
        self, time: float, step: Step, rates: Mapping[str, float], row: Sample, smooth: bool
    ) -> None:
        """Completes a row of readings with the accounts, advanced by the formula of the stores.

        `smooth` says that the forcing has not jumped since the oldest of the three rows.
        """
        changes, lost, last = self.changes, self.lost, self.rows[-1]
        for name, rate in rates.items():
            changes[name] = step.carry * changes[name] + step.span * rate
            term = changes[name] - lost[name]  # Kahan's summation
            row[name] = last[name] + term
            lost[name] = (row[name] - last[name]) - term
        self.times, self.rows = [*self.times[1:], time], [*self.rows[1:], row]
        self._curved, self._fit = smooth, None

    def sample(self, time: float) -> Sample:
        _, start, end = self.times
        if time >= end:
            sample = dict(self.rows[-1])
        else:
            old, change, bend = self._fit = self._fit or self._parabolas()
            share = (time - start) / (end - start)
            values = old + share * (change + (share - 1) * bend)
            sample = dict(zip(self._names, values.tolist(), strict=True))
        for name, (accounts, stores) in self._balances.items():
            gain = sum([sample[store.name] for store in stores]) - self.initial[name]
            sample[name] = gain - sum([account.sign * sample[account.name] for account in accounts])
        return sample

    def _parabolas(self) -> tuple[Floats, Floats, Floats]:
        """Limited to stay between their ends; the terms of a balance alike, so that it closes."""
        oldest, old, new = np.array([[row[name] for name in self._names] for row in self.rows])
        change, bend = new - old, np.zeros_like(old)
        if self._curved:
            before, start, end = self.times
            bend = (change - (old - oldest) * ((end - start) / (start - before))) * (
                (end - start) / (end - before)
            )
            room = np.abs(change)
            for store in self._emptying:  # it may turn, but stays above zero
                room[store] = 0.99 * np.square(np.sqrt(old[store]) + np.sqrt(new[store]))
            share = np.divide(room, np.abs(bend), out=np.ones_like(room), where=np.abs(bend) > room)
            for terms, bounded in self._groups:
                share[terms] = share[bounded].min(initial=1.0)
            bend *= share
        return old, change, bend
