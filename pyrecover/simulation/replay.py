"""SHIM: import from pyrecover.evaluation.replay."""

from pyrecover.evaluation.replay import Replay, replay

__all__ = ["Replay", "replay"]
