"""What is solved for: the unknowns of a node, and the components of gradient and flux."""
