"""The effective stiffness and expansion."""
