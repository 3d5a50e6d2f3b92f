"""The two ways in which a run can fail."""


class InputError(ValueError):
    """Bad input, found before any work. The message names the culprit and what is allowed."""


class SolverError(RuntimeError):
    """The solver gave up. The message says when, where and the likely cause."""
