"""Keeping an uncertain rate of demand from making the steady model hoard."""

from pyrecover.estimation.estimates import Estimate
from pyrecover.model.params import Params

# The share of the new supply's capacity that estimated demand may take. The best stock grows as
# 1 / (1 − load). On two real logs, any share from 0.6 to 0.9 costs within 2% of the same.
_HIGHEST_LOAD = 0.8


def with_headroom(params: Params, found: Estimate) -> Params:
    """`params`, with demand held below what can be supplied, as far as its interval allows.

    The steady model takes a rate to last for ever. Near the line's own, it then builds months of
    stock against a shortage that a few good weeks do not prove. `found` is what `estimate` gave
    with `ahead`, in the unit of time of `params`.
    """
    new = params.manufacturing_rate
    if params.purchase_lot and params.lead_time:
        new += params.purchase_lot / params.lead_time  # one order is out at a time
    if not new:
        return params
    rebuilt = min(params.return_rate, params.remanufacturing_rate) * params.remanufacturing_yield
    highest = max(rebuilt + _HIGHEST_LOAD * new, found.intervals["demand_rate"][0])
    return params.replace(demand_rate=highest) if params.demand_rate > highest else params
