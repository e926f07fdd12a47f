"""Laws written in Python: running their files, and finding the data that they depend on."""
