"""The Basic Model Interface 2.0, by which hydrological frameworks drive a model."""

from contextlib import suppress

from dgflow.bmi.interface import Dgflow

__all__ = ["Dgflow"]

with suppress(ImportError):  # a framework that asks for this type has installed it
    from bmipy import Bmi

    Bmi.register(Dgflow)
