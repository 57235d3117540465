"""check_structure with batches, yield, purchase and stages."""

import json

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.analysis import properties as module
from pyrecover.model.decisions import ACCEPTING, LINES, ORDERING
from pyrecover.model.events import Stage, all_stages
from pyrecover.solver.solve import solve_quietly
from pyrecover.solver.values import values_of
from tests.analysis.test_structure import by_hand, excesses

SMALL = pr.Params.example().replace(h1=3, h2=2, interest_rate=0.02, return_rate=0.15)
LOT = {"purchase_lot": 5, "purchase_cost": 30, "purchase_fixed_cost": 100, "lead_time": 1}
LOT |= {"lead_time_stages": 1}
BOX = (10, 8)


@pytest.mark.parametrize("stages", [1, 2])
def test_each_advantage_has_the_sign_of_the_solver_s_decision(stages):
    params = SMALL.replace(**LOT, return_batch=3, demand_batch=2, remanufacturing_yield=0.7, S=20)
    params = params.replace(manufacturing_stages=stages, remanufacturing_stages=stages, cM=40)
    solution = pr.solve(params, control=LINES)
    problem, solved = solution.problem, values_of(solution.problem, BOX)
    for event in problem.events[1:]:
        if event.decision == ACCEPTING:
            advantage = module.advantage_of_accepting(problem, solved.after_return)
        else:
            values = module._real_states(solved.values)
            advantage = module._advantage_of_starting(event, values, solved.error)
        said = []
        for stage in np.ndindex(advantage.shape[:3]):
            known = ~np.isnan(advantage[stage])
            yes = getattr(solution.at(*stage), event.decision.name)[: BOX[0] + 1, : BOX[1] + 1]
            assert np.array_equal(advantage[stage][known] > 0, yes[known]), (event.name, stage)
            said += yes[known].tolist()
        assert set(said) == {False, True}


def test_lots_with_batches_break_concavity_where_the_values_show_it():
    params = SMALL.replace(**LOT | {"lead_time_stages": 2}, mu1=0, demand_batch=3)
    on_a_wide_box = pr.solve(params, truncation=(50, 30))
    structure = pr.check_structure(on_a_wide_box, box=BOX)
    for name in ("concavity_x1", "submodularity", "diagonal_dominance_x1"):
        sizes = {}
        for stage in all_stages(params):
            J = on_a_wide_box.at(*stage).value[: BOX[0] + 1, : BOX[1] + 1]
            found = excesses(J, by_hand(J, params, 1)[name], BOX)
            sizes |= {(stage, state): size for state, size in found.items()}
        finding = structure[name]
        assert finding.violation == pytest.approx(max(sizes.values()), abs=1e-5)
        assert (finding.stage, finding.state) == max(sizes, key=sizes.get)
    assert structure["order_monotone_x1"].holds
    assert "for a product with batches and purchase" in str(structure)
    data = json.loads(json.dumps(structure.to_dict(), allow_nan=False))
    assert data["findings"]["concavity_x1"]["stage"] == Stage()._asdict()


def test_an_ordering_rule_with_a_hole_is_found():
    problem = pr.solve(SMALL.replace(**LOT, mu1=0)).problem
    values = values_of(problem, BOX).values
    assert ORDERING in problem.decisions
    values[0, 0, 0, 0, 0] += 7  # as if waiting were better with no stock at all
    found = {one.name: one.excess for one in module.properties(problem, values, None, 1e-6)}
    assert found["order_monotone_x1"][0, 0, 0, 0, 0] == pytest.approx(7)


def test_what_is_proved_for_the_paper_s_model_is_not_claimed_for_a_plant():
    params = SMALL.replace(h2=0.1)
    near = {"box": (2, 2)}
    assert pr.check_structure(pr.solve(params), **near)["concavity_x2"].note
    structure = pr.check_structure(pr.solve(params.replace(demand_batch=2)), **near)
    assert (structure["concavity_x2"].note, structure.features) == (None, ("batches",))


def test_packs_and_huge_boxes_are_refused():
    solution = pr.solve(SMALL.replace(demand_batch=2))
    lumpy = SMALL.replace(lambda1=70, mu1=105, demand_batch=300, h1=0.05, h2=0.02, alpha=3e-4)
    with pytest.raises(pr.InputError, match="packs of"):
        pr.check_structure(solve_quietly(lumpy, control=LINES, tol=1e-3))
    with pytest.raises(pr.InputError, match="lead_time_stages=1"):
        pr.check_structure(pr.solve(SMALL.replace(**LOT | {"lead_time_stages": None})))
    with pytest.raises(pr.TooLargeError, match="too large"):
        pr.check_structure(solution, box=(5000, 5000))
