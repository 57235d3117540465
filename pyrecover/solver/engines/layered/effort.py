"""What a box of a plant costs to solve, and how much a search may spend."""

import math
from dataclasses import dataclass, replace
from typing import Self

from pyrecover.model.problem import Box
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.layered.layers import Layers

# Work is counted in unknowns. One costs twice as much where the widest cut through a delivery
# stage has this many, since dense fronts then take as long as all the rest.
_CUT_THAT_DOUBLES = 400
# The lines' stages widen that cut and add to its fronts. Timings give this power, and not 2, since
# most of their steps lead one way only.
_POWER_OF_STAGES = 1.65
# The memory of an unknown: its vectors, Krylov directions and equations, and then its factors for
# each line stage and each halving of the box.
_VECTOR_BYTES, _FACTOR_BYTES = 900, 130
# Each layer's equation is first written down in Python.
_LAYER_BYTES = 4000

#: The work of a last box that takes some seconds. Beyond it, packs are used if they help.
MOST_WORK = 1_000_000
# The same where packs do not help.
_MOST_WORK_UNAIDED = 8 * MOST_WORK
# The same where more stock may be better without end, so that no box need be large enough.
_MOST_WORK_OPEN_ENDED = MOST_WORK // 4
_STRETCH = 1.8  # one more step on both sides


def work_of(layers: Layers, box: Box) -> float:
    cut = (
        math.pow(layers.line_stages, _POWER_OF_STAGES) * (1 + bool(layers.batched)) * (min(box) + 1)
    )
    return _unknowns(layers, box) * (1 + cut / _CUT_THAT_DOUBLES)


def bytes_of(layers: Layers, box: Box) -> float:
    each = _VECTOR_BYTES + _FACTOR_BYTES * layers.line_stages * math.log2(2 + min(box))
    return min(_unknowns(layers, box) * each + _LAYER_BYTES * layers.count, 1e300)


def require_room(layers: Layers, box: Box, remedy: str) -> None:
    what = f"A box of {box[0]:,} × {box[1]:,} in {layers.stages:,} combinations of stages"
    require_memory(bytes_of(layers, box), what, remedy)


def _unknowns(layers: Layers, box: Box) -> float:
    return float(layers.count) * (box[0] + 1) * (box[1] + 1)


@dataclass(frozen=True)
class Budget:
    layers: Layers
    most_work: float

    @classmethod
    def usual(cls, layers: Layers, *, has_fallback: bool = True) -> Self:
        if layers.fluid.is_open_ended:
            return cls(layers, _MOST_WORK_OPEN_ENDED)
        return cls(layers, MOST_WORK if has_fallback else _MOST_WORK_UNAIDED)

    def stretched(self) -> Self:
        """A little more, to finish a search that has come as far as trying the proof."""
        return replace(self, most_work=_STRETCH * self.most_work)

    def allows(self, box: Box) -> bool:
        layers = self.layers
        return work_of(layers, box) <= self.most_work and fits_in_memory(bytes_of(layers, box))

    def clipped(self, least: Box, wanted: Box) -> Box:
        """`wanted`, or the largest box that is allowed on the way there from `least`."""
        box = wanted
        while box != least and not self.allows(box):
            n1, n2 = (a + (b - a) * 7 // 8 for a, b in zip(least, box, strict=True))
            box = n1, n2
        return box
