"""The rule for a value whose wrong unit can be guessed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.rules import Number
from dgflow.readers.elements import Element, by_converting, by_writing
from dgflow.readers.units import as_written, parse_unit


@dataclass(frozen=True)
class OfElement(Number):
    """A value of the weather, or a temperature. One out of range is told what it may have meant."""

    element: Element = field(kw_only=True)

    def on_written(self, value: Any) -> str:
        number, unit = as_written(value)
        numbers = np.array([float(number)])
        return self.element.advice(numbers, parse_unit(unit), by_writing(float(number)))

    def on_returned(self, values: Floats) -> str:
        return self.element.advice(values, parse_unit(""), by_converting)


def number_for(element: Element) -> OfElement:
    return OfElement(element.dimension, least=element.least, most=element.most, element=element)
