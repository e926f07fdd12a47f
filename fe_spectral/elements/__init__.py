"""Elements: how strain is made compatible and stress equilibrated."""
