"""What can be asked of a cell: a solve, effective properties, a mesh study, a check of a law."""
