"""What a user describes: the cell, its materials and orientations, the steps and the settings."""
