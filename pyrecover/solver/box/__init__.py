"""Solving one box of states."""
