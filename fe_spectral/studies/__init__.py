"""Questions asked of a material or a cell that take more than one solve."""
