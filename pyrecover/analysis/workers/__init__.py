"""Spreading work over local cores or a cluster."""
