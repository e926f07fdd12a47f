"""Linear systems: vectors, Krylov methods and their preconditioners."""
