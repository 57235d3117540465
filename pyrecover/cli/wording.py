"""Going away: use cli.output.in_flags."""

from pyrecover.cli.output import in_flags

__all__ = ["in_flags"]
