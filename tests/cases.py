"""Known answers, and random products that a direct solve can check."""

import json
from pathlib import Path

from hypothesis import strategies as st

from pyrecover import Params
from pyrecover.model.params import PAPER_FIELDS

DATA = Path(__file__).parent / "data"

#: Each is the paper's example with `changes`, solved by a sparse direct method on two boxes.
ANSWERS = {case["name"]: case for case in json.loads((DATA / "answers.json").read_text())}

BOTH = ("manufacturing", "remanufacturing")
CONTROLS = [(), ("manufacturing",), ("remanufacturing",), BOTH]


def params_of(name):
    return Params.example().replace(**ANSWERS[name]["changes"])


def product(*values, **others):
    """A product from λ1, λ2, μ1, μ2, h1, h2, R, S, cM and cR."""
    return Params(**dict(zip(PAPER_FIELDS[:10], values, strict=True)), **others)


def drill(volume):
    """The drill of examples/, with all four rates `volume` times as high."""
    rates = (volume * rate for rate in (12, 5, 8, 9))
    return product(*rates, 0.6, 0.25, 129, 6, 71, 24, interest_rate=0.002)


def _amounts(low, high, zero=False):
    amounts = st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)
    return st.one_of(amounts, amounts, amounts, st.just(0.0)) if zero else amounts


#: Their curves stay within a few dozen units, and stock above 100 hardly matters.
small_products = st.builds(
    Params,
    demand_rate=_amounts(0.6, 1.2),
    return_rate=_amounts(0.05, 0.6, zero=True),
    manufacturing_rate=_amounts(0.05, 0.35, zero=True),
    remanufacturing_rate=_amounts(0.5, 2),
    serviceable_holding_cost=_amounts(1, 3),
    return_holding_cost=_amounts(1, 3),
    price=_amounts(5, 25),
    salvage_value=_amounts(-3, 8, zero=True),
    manufacturing_cost=_amounts(0.5, 15, zero=True),
    remanufacturing_cost=_amounts(0.5, 8, zero=True),
    interest_rate=_amounts(0.01, 0.2),
)
criteria = st.sampled_from(["discounted", "average"])
controls = st.sampled_from(CONTROLS)
