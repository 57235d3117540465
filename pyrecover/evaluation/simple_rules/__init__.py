"""Finding the best member of a family of simple rules."""
