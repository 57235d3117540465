"""How figures and tables are written, for every layer above."""
