"""A product that is too large to solve unit by unit, solved in packs of several units."""
