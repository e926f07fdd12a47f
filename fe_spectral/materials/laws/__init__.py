"""The built-in laws, one file each."""
