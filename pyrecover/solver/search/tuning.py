"""Every figure that steers the search. None of them can make a bound wrong: they trade time."""

import math
from dataclasses import dataclass

from pyrecover.model.problem import Box


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The defaults suit the paper's kernels. Work is counted as in `Engine.work`."""

    # Accuracy. Less of each gives larger boxes, or more steps.

    #: Decisions turn on small differences, so a cheap box is solved to this, whatever `tol`.
    usual_accuracy: float = 1e-8
    #: A box of more work than this is solved only as closely as a looser `tol` asks.
    cheap_work: float = 50_000
    #: The share of the accuracy that iteration may take: usually, and at a loose `tol`.
    step_shares: tuple[float, float] = (0.05, 0.18)
    #: The share that the edges should take.
    edge_share: float = 0.02
    #: The edges' share of `tol` that is settled for when no larger box can be had. It is also
    #: their aim at a loose `tol`, where each factor of e in it saves a tenth of the box or so.
    tolerated_share: float = 0.6
    #: A box that only serves to size the next one is solved to this share of the cost of its
    #: stock. 0 is no such shortcut.
    rough_accuracy: float = 0.0
    #: How far the edges may move a value in the window, as a share of a unit's worth: at the usual
    #: accuracy; at that accuracy, where no decision is as close; and at a loose `tol`.
    value_error: float = 5e-9
    clear_error: float = 0.0
    loose_error: float = 0.01

    # The window. More of each shows more of the rule.

    #: The arrays hold at least these states.
    least_window: Box = (20, 20)
    #: The states that are shown beyond a curve's end. It is also the least margin.
    border: int = 4
    #: At a loose `tol`, the window is the box less its last columns and this share of its rows.
    top_rim: float = 0.1
    #: The base stock is solved for if it lies within this multiple of the operating range.
    near_base_stock: float = 3
    #: A fee makes a band of disposal. The curves take in its top if that is no higher than this.
    highest_band: int = 400
    #: A longer tail than this past the curves, where the rule no longer changes, is left out.
    longest_tail: int = 200

    # Growth. More of each solves fewer boxes, and a larger last one.

    #: A proof is tried once each side has this share of its margin.
    enough_margin: float = 0.7
    #: A side that grows does so by the first factor at least, by the second where nothing tells how
    #: far, and by the third at most while a small box is all there is to go by.
    least_growth: float = 1.4
    blind_growth: float = 2
    most_growth: float = 6
    #: Chance moves a curve this much further out than the fluid model has it.
    fluid_room: float = 1.08
    #: A unit's worth is read this far along x1, clear of the edge. Along x2 it is three quarters.
    clear_share: float = 0.5

    # Limits on work. More of each certifies more products, after a longer wait.

    #: Of the last box: about ten seconds.
    most_work: float = 1_200_000
    #: The same where packs are no alternative, or the solve is to be thorough.
    unaided_work: float = 1_200_000
    #: The same where more stock may be better without end, so that no box need be large enough.
    open_ended_work: float = 150_000
    #: For the whole curves, once the profit is proved, and whether to warn if that is too little.
    curves_work: float = 1_200_000
    promises_curves: bool = True
    #: Where stock may be given up, the curves are what the user is after, and get this at least.
    scrap_curves_work: float = 100_000
    #: For a wider window that is needed in passing, as by a simulation.
    wider_work: float = 1_200_000
    #: A box of this many states is believed when it says that a growing stock is out of reach.
    trusted_states: int = 60_000
    #: Up to this many states the caps are tried as slopes. They cost many steps.
    small_states: int = 30_000

    # Sizes by formula.

    #: The largest first box. It takes milliseconds, and shows how fast the time falls off.
    first_box: Box = (128, 32)
    #: Curves that take up no more states than this are solved for at once, at no extra cost.
    near_curves: int = 3000
    #: A queue's limit is gone to at once if it bounds no more states than this, and if the interest
    #: over the time that it takes to sell so much is no more than the second figure.
    near_limit: int = 160_000
    slight_interest: float = 0.02
    #: The two bounds' slopes differ by about e to these powers times a unit's worth. On the right
    #: the lower one pays for starting afresh.
    log_slope_gaps: tuple[float, float] = (7.0, 2.0)
    #: The least and the most columns for each row, so that selling returns over the edge is dear.
    columns_per_row: tuple[float, float] = (0.8, 1.5)

    # Sizes by tails.

    #: The first box reaches this many mean excursions past the usual stock, which is enough to see
    #: the rest fall off. No excursion counts for more than so many batches.
    first_excursions: int = 6
    #: By chance, this share of a queue reaches the shelf faster than its mean rate would have it.
    climb_by_chance: float = 0.4
    #: Of the units that would arrive while stock is past a side, this share spills over it.
    spilt_share: float = 0.35
    #: The closest decision at the rim of the window leads by about this share of a usual step.
    closest_share: float = 0.03

    # Packs. More work makes them finer.

    #: A product whose first box takes more than this is first sketched in packs, which gives the
    #: size of its box and a warm start. With infinity, packs are never used.
    sketch_from: float = math.inf
    #: The usual stock is this many packs in that sketch, and never fewer than the second figure.
    packs_in_stock: tuple[int, int] = (18, 4)
    #: A second sketch takes this share of the work that the first expects of the units.
    second_sketch: float = 1 / 24
    #: At the usual accuracy units need so many times the columns and the rows of a sketch, as their
    #: decisions are closer. A box that is too small costs far more than one that is too large.
    more_room: tuple[float, float] = (1.1, 1.35)
    #: Packs are the answer where the box in units would take more than this: at the usual accuracy,
    #: and at a loose `tol`. That keeps a solve to about four seconds, or to one.
    units_work: tuple[float, float] = (1_200_000, 260_000)
    #: The box of an answer in packs takes this much, in the same two cases.
    packs_work: tuple[float, float] = (90_000, 30_000)


PAPER = Tuning()

#: The layered kernels take several times as long for a state, so they settle for a rougher rim.
LAYERED = Tuning(
    cheap_work=25_000,
    edge_share=0.2,
    rough_accuracy=0.3,
    value_error=1e-6,
    clear_error=1e-3,
    least_window=(12, 12),
    least_growth=1.3,
    blind_growth=2.2,
    clear_share=0.75,
    most_work=1_400_000,
    unaided_work=4_000_000,
    open_ended_work=250_000,
    curves_work=15_000,
    promises_curves=False,
    wider_work=150_000,
    small_states=0,
    sketch_from=20_000,
)
