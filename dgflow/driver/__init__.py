"""Runs a case: `run`, `Simulation`, the time loop, and what a run says as it works."""
