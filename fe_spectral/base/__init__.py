"""What every other package may use: errors, notes, checks of input, plug-ins and files."""
