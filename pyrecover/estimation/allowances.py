"""How a plan allows for the uncertainty of an estimated demand rate.

A product with a fixed lead time needs more safety stock, since an error in the rate lasts through
the whole lead time. For a line it is the other way round. The steady model takes a rate to last for
ever, so near the line's capacity it builds months of stock against a shortage that a few good weeks
do not prove. There the rate is capped.
"""

import numpy as np

from pyrecover.estimation.estimates import Estimate
from pyrecover.model.params import Params

# The share of the new supply's capacity that estimated demand may take. The best stock grows as
# 1 / (1 − load). On two real logs, any share from 0.6 to 0.9 costs within 2% of the same.
_HIGHEST_LOAD = 0.8


def with_allowances(params: Params, found: Estimate) -> tuple[Params, float]:
    """The parameters to solve for, and the `rate_error` to solve with.

    `found` is what `estimate` gave with `ahead`, in the unit of time of `params`. The cap never
    takes demand below the estimate's interval.
    """
    if params.has_fixed_lead_time and params.lead_time:
        horizons, errors = zip(*found.rate_errors or [(0.0, 0.0)], strict=True)
        return params, float(np.interp(params.lead_time, horizons, errors))
    capacity = params.manufacturing_rate
    if params.is_bought and params.lead_time:
        capacity += params.purchase_lot / params.lead_time  # One order is out at a time.
    rebuilt = min(params.return_rate, params.remanufacturing_rate) * params.remanufacturing_yield
    highest = max(rebuilt + _HIGHEST_LOAD * capacity, found.intervals["demand_rate"][0])
    if capacity and params.demand_rate > highest:
        params = params.replace(demand_rate=highest)
    return params, 0.0
