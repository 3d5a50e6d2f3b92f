"""Whatever the water carries, moved by the very volumes that moved the water."""
