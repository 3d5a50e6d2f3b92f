"""The terms in which a process says what it reports. The ledger and all output loop over them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

Sample: TypeAlias = dict[str, float]  # every column at one time, by name; the same on every rank


@dataclass(frozen=True)
class Column:
    """One number in each row of a table of results."""

    name: str  # in samples, checkpoints and the summary; no two columns share one
    table: str  # its file
    heading: str  # with its unit


@dataclass(frozen=True)
class Reading(Column):
    """A value at an instant, as of a probe."""

    outlet: str | None = None  # that of which this is the discharge; the summary keeps its peak


@dataclass(frozen=True)
class Account(Column):
    """All that has come or gone by one way since t = 0. The ledger sums it from its rate."""

    balance: str
    label: str
    sign: Literal[1, -1]  # 1 if it counts what comes in
    reverses: bool = False  # whether its rate may be negative
    always_shown: bool = False  # in words and figures, even if it is nil


@dataclass(frozen=True)
class Detail(Column):
    """Summed from its rate like an account, but a part of one or a flow between stores."""

    balance: str


@dataclass(frozen=True)
class Store(Column):
    """What is held at an instant."""

    balance: str
    label: str  # of its gain
    empties: bool = False  # whether it may reach zero, below which no row may dip


@dataclass(frozen=True)
class Balance(Column):
    """Its column is the error: the gain of the stores that name it, less their net inflow."""

    quantity: str  # what its unit measures
    unit: str
    totals_key: str  # in the summary
    error_key: str


@dataclass(frozen=True)
class Field:
    """On the ground, the pair `<name>_x` and `<name>_y` makes a vector."""

    name: str
    place: Literal["soil", "ground"]
    meaning: str
    unit: str  # as CF spells it
    constant: bool = False  # in time
    extensive: bool = False  # whether it is shared out where a picture shows a node twice


C = TypeVar("C", bound=Column)


@dataclass(frozen=True)
class Declaration:
    """Of one process or, added up, of all. Files keep this order, so what is new goes last."""

    tables: tuple[str, ...] = ()  # written even if they have no column but the time
    columns: tuple[Column, ...] = ()
    fields: tuple[Field, ...] = ()

    def __add__(self, other: "Declaration") -> "Declaration":
        tables = tuple(dict.fromkeys(self.tables + other.tables))
        return Declaration(tables, self.columns + other.columns, self.fields + other.fields)

    def all(self, kind: type[C]) -> list[C]:
        return [column for column in self.columns if isinstance(column, kind)]

    def table(self, name: str) -> list[Column]:
        return [column for column in self.columns if column.table == name]

    def terms(self, balance: Balance) -> tuple[list[Account], list[Store]]:
        return (
            [account for account in self.all(Account) if account.balance == balance.name],
            [store for store in self.all(Store) if store.balance == balance.name],
        )

    def discharges(self) -> dict[str, str]:
        """The name of each outlet's column."""
        return {c.outlet: c.name for c in self.all(Reading) if c.outlet is not None}
