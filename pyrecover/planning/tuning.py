"""The constants that trade a plan's time against its reach. None can make a bound wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanTuning:
    """Work is counted in updates of one state by one backward sweep."""

    #: A product is planned unit by unit if its first box needs no more work than this.
    most_work_in_units: float = 1e9
    #: Otherwise its packs are the smallest that need no more than this.
    work_in_packs: float = 2e8
    #: No round of the search may need more. A first round that would is refused.
    most_work: float = 2e10
    #: Solving for the steady values of a state takes about as long as so many sweeps of it.
    steady_sweeps: int = 3_000
    #: Setting up a row takes about as long as updating so many states.
    row_overhead: int = 32
    #: The bytes that the tables of a plan's rule, and its values at each period, may take.
    most_bytes: float = 4e8
    #: Packs leave at least so many states on the longer side of the box.
    fewest_packs_in_box: int = 8

    #: The first box reaches so many standard deviations past the stocks of the fluid model.
    deviations: float = 3.0
    #: A side that is too short grows by this factor.
    growth: float = 1.5
    #: A side is too short if its mark is on this share of the time, and the bounds are apart.
    marked_share: float = 1e-3
    #: Or if the units that spill over it could cost this share of the tolerance.
    spill_share: float = 0.3
    #: With less than `little_work`, it is this share, so that the profit has more exact digits.
    spill_share_if_cheap: float = 0.02
    little_work: float = 3e7

    #: The rule starts with so many revisions a period, and gets no more than the second figure.
    first_revisions: int = 2
    most_revisions: int = 512
    #: More revisions aim at this share of the tolerance, so that one more round is enough.
    aim: float = 0.7
    most_rounds: int = 12


TUNING = PlanTuning()
