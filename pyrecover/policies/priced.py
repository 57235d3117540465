"""Until Solution calls `solver.pricing.worded_rule`."""

from types import SimpleNamespace

from pyrecover.model.events import FIRST_STAGE
from pyrecover.policies.core import of_old_rule


def words_for(rule, pack, stage=FIRST_STAGE):
    from pyrecover.solver.pricing import worded_rule

    policy = of_old_rule(rule)
    return worded_rule(
        SimpleNamespace(
            problem=rule.problem,
            unbounded_policy=policy,
            occupancy=rule.occupancy,
            pack=pack,
            stage=stage,
        )
    )
