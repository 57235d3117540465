"""Random products for the property tests: each parameter over one to two orders of magnitude."""

from hypothesis import strategies as st

from pyrecover import Params

CONTROLS = [(), ("manufacturing",), ("remanufacturing",), ("manufacturing", "remanufacturing")]


def between(low, high):
    """Evenly spread on a logarithmic scale."""
    return st.integers(0, 100).map(lambda step: low * (high / low) ** (step / 100))


@st.composite
def products(draw, fees=False):
    params = Params(
        demand_rate=draw(between(0.2, 3)),
        return_rate=draw(between(0.1, 3)),
        manufacturing_rate=draw(between(0.05, 2)),
        remanufacturing_rate=draw(between(0.1, 5)),
        serviceable_holding_cost=draw(between(0.1, 5)),
        return_holding_cost=draw(between(0.1, 5)),
        price=draw(between(20, 300)),
        salvage_value=draw(between(0.5, 30)),
        manufacturing_cost=draw(between(5, 150)),
        remanufacturing_cost=draw(between(1, 40)),
        interest_rate=draw(between(0.03, 0.5)),
    )
    if fees and draw(st.booleans()):
        # A queue that a fee lets grow without limit takes seconds to solve for.
        return_rate = min(params.return_rate, params.remanufacturing_rate / 2)
        return params.replace(salvage_value=-params.salvage_value, return_rate=return_rate)
    return params
