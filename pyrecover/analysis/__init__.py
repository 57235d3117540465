"""Studies of a solved model: its structure, sweeps of a parameter, and the paper's claims."""
