"""Case files, a module for each table."""
