"""Until planning no longer imports it."""

LAYERED = None
