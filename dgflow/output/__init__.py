"""Result files: tables, checkpoints, fields and the report."""
