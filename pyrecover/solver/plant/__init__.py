"""Batches, yield, purchase and stages, as layers of one grid. docs/plant.md has the method."""
