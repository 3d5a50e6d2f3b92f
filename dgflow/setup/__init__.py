"""From a case to the arrays of the numerics. `plan` and what it imports need no compiler."""
