"""Is a scan large enough? The effective matrix of its sub-cells, against their size and faces."""
