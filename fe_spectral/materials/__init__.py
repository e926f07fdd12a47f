"""The material-point interface and the built-in laws."""
