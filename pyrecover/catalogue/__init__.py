"""A whole catalogue: solving its rows, resuming, and writing the results."""
