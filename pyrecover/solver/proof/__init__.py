"""Bounds on the unbounded problem, from a solved box. docs/proof.md has the lemmas."""
