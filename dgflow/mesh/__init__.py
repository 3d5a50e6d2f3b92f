"""Ground surfaces, and their extrusion into layers."""
