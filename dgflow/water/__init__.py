"""The first process: water in the soil and on the ground. `declaration` needs no compiler."""
