"""The base of every table in a case, and the one message that a bad value gets."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from dgflow.errors import InputError
from dgflow.readers.quoting import show, suggestion


class BadKey(ValueError):
    """A fault of one key, dotted from the table that is being checked."""

    def __init__(self, key: str, reason: str, value: object = None) -> None:
        super().__init__(reason)
        self.key, self.value = key, value


def key(description: str, default: Any = None) -> Any:
    """A key with its line in the manual; a default of ... makes it required."""
    return Field(default, description=description)


def first_fault(error: ValidationError) -> BadKey:
    fault = error.errors()[0]
    path, value = [str(part) for part in fault["loc"]], fault["input"]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        path, value = [*path, cause.key], cause.value
    if fault["type"] == "missing":
        cause, value = "this key is required", None
    return BadKey(".".join(filter(None, path)), str(cause or fault["msg"]), value)


def explain(error: ValidationError, source: str) -> InputError:
    fault = first_fault(error)
    culprit = fault.key if fault.value is None else f"{fault.key} = {show(fault.value)}"
    return InputError(": ".join(filter(None, [source, culprit, str(fault)])))


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise explain(error, type(self).__name__) from None

    # Keeps pydantic from building nested tables through __init__, which would lose their keys.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping):
            known = cls.model_fields
            for name in keys:
                if name not in known:
                    hint = suggestion(str(name), known)
                    raise BadKey(str(name), f"unknown key{hint}; allowed: {', '.join(known)}")
            return {name: value for name, value in keys.items() if value is not None}
        return keys

    @model_validator(mode="after")
    def _checked(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        """Checks the keys against each other, and fills the defaults that depend on others."""

    def _fill(self, **defaults: object) -> None:
        for name, value in defaults.items():
            if getattr(self, name) is None:
                self.__dict__[name] = value

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _require(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is None:
                raise BadKey(name, f"required {reason}")

    def _forbid(self, reason: str, *names: str) -> None:
        for name in self._given(*names):
            raise BadKey(name, f"does not apply {reason}", getattr(self, name))

    def _one_of(self, *names: str, required: bool = True) -> None:
        given = self._given(*names)
        if len(given) > 1:
            raise BadKey(given[1], f"{given[0]} is given too; give only one of {', '.join(names)}")
        if required and not given:
            raise BadKey("", f"give one of {', '.join(names)}")
