"""The non-inertia equation by control-volume finite elements."""
