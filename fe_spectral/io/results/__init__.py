"""What a run writes, and reads back to resume."""
