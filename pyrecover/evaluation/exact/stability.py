"""Whether a rule lets stock grow without limit."""

from dataclasses import dataclass

import numpy as np

from pyrecover.evaluation.exact.chain import Chain, build_chain
from pyrecover.model.decisions import MANUFACTURE, REMANUFACTURE
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions

# Rates this close count as equal: 0.4 + 0.3 is 0.7, whatever floating point makes of it.
_NEARLY = 1 - 1e-12


@dataclass(frozen=True)
class Growth:
    """Why there is no long run."""

    reason: str
    #: Whether the mean rates alone decide it, so that it holds for any distribution of times.
    from_means: bool = True


def long_run_chain(params: Params, actions: Actions, open_top: bool) -> Chain | Growth:
    """The undiscounted chain, if it is stable."""
    chain = _stable_chain(params, actions, open_top)
    if isinstance(chain, Chain):
        return chain
    # States that are never reached do not count. Looking for them is the slower test.
    return _stable_chain(params, _reachable_actions(params, actions), open_top)


def _stable_chain(params: Params, actions: Actions, open_top: bool) -> Chain | Growth:
    chain = build_chain(params, 0.0, actions, open_top)
    return (_top_growth(chain) if chain.open_top else None) or _tail_growth(chain) or chain


def _top_growth(chain: Chain) -> Growth | None:
    """Growth among the states with many returns, where every return is accepted."""
    p, top = chain.params, chain.actions[:, -1]
    worked_off = p.remanufacturing_rate * (top & REMANUFACTURE > 0).any()
    if p.return_rate >= worked_off * _NEARLY:
        return Growth(
            f"returned stock grows without limit, as returns are accepted at a rate of "
            f"{p.return_rate:g} and remanufactured at no more than {worked_off:g}"
        )
    inflow = p.return_rate + p.manufacturing_rate * (top & MANUFACTURE > 0).all()
    return _outruns_demand(p, "stock", inflow, from_means=True)


def _tail_growth(chain: Chain) -> Growth | None:
    """Growth at large x1, where x2 is a birth-death process that settles in some range."""
    rises, falls = chain.admit[-1], chain.convert[-1]
    supply = chain.add[-1] + falls
    ends = np.flatnonzero((rises == 0) | (np.append(falls[1:], 0) == 0)) + 1
    for low, end in zip([0, *ends[:-1]], ends, strict=True):
        if falls[low] == 0 and rises[end - 1] == 0:
            log_weight = np.cumsum(np.log([1, *(rises[low : end - 1] / falls[low + 1 : end])]))
            weight = np.exp(log_weight - log_weight.max())
            inflow = weight @ supply[low:end] / weight.sum()
            from_means = bool(supply[low:end].min() >= chain.params.demand_rate * _NEARLY)
            if growth := _outruns_demand(chain.params, "serviceable stock", inflow, from_means):
                return growth
    return None


def _outruns_demand(params: Params, stock: str, inflow: float, from_means: bool) -> Growth | None:
    if inflow < params.demand_rate * _NEARLY:
        return None
    return Growth(
        f"{stock} grows without limit, as units come in at a rate of {inflow:g}, which is not "
        f"below the demand rate of {params.demand_rate:g}",
        from_means,
    )


def _reachable_actions(params: Params, actions: Actions) -> Actions:
    """`actions`, with nothing done in the states that empty stocks never lead to."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order

    # With this many more columns, the queue alone cannot carry x1 to the last.
    actions = np.pad(actions, ((0, actions.shape[1] + 1), (0, 0)), mode="edge")
    chain = build_chain(params, 0.0, actions, open_top=False)
    size, rows = chain.actions.size, chain.actions.shape[1]
    steps = np.array([-rows, rows, rows - 1, 1])
    rates = np.stack([chain.sell, chain.add, chain.convert, chain.admit])
    rates[1:3, -1] = 0
    move, source = np.nonzero(rates.reshape(4, size))
    graph = csr_matrix((np.ones(len(move)), (source, source + steps[move])), shape=(size, size))
    reached = np.zeros(size, np.uint8)
    reached[breadth_first_order(graph, 0, return_predecessors=False)] = 1
    return chain.actions * reached.reshape(-1, rows)
