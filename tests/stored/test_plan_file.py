import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.events import Stage

SAMPLE = Path(__file__).parent.parent / "data" / "version-1.plan"
RELEASED = Path(__file__).parent / "plans-0.3.0"
ANSWERS = json.loads((RELEASED / "answers.json").read_text())
FIXED = pr.Params.example().replace(
    purchase_lot=4, purchase_cost=90, lead_time=3, lost_sale_cost=20, clearance_value=30
)
STAGED = FIXED.replace(lead_time_stages=1)
FORECAST = [
    {"duration": 8, "label": "März", "demand_rate": 1.2},
    {"duration": 8, "lost_sale_cost": 0, "salvage_value": 1},
]


def assert_comes_back_whole(plan, path):
    pr.save(plan, path)
    loaded = pr.load(path)
    assert loaded.to_dict() == plan.to_dict()
    assert (loaded.periods, loaded.return_value) == (plan.periods, plan.return_value)
    for time in plan.revisions:
        assert loaded.limits_at(time) == plan.limits_at(time)
        for stage in Stage(0), Stage(1):
            ours, theirs = (p.at(time).actions(60, 60, stage) for p in (plan, loaded))
            assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("params", "forecast", "options"),
    [
        (STAGED, FORECAST, {"after": "stop", "start": (2, 30), "delivery_stage": 1}),
        (STAGED, FORECAST, {}),
        (STAGED, None, {"start": (1, 1)}),
        (STAGED, None, {"start": (0, 300)}),
        (FIXED, FORECAST, {"start": (1, 2), "on_order": [(1.5, 4)], "rate_error": 0.2}),
        (FIXED, None, {"on_order": 8}),
    ],
)
def test_a_plan_comes_back_whole(tmp_path, params, forecast, options):
    assert_comes_back_whole(pr.plan(params, forecast, **options), tmp_path / "a.plan")


@pytest.mark.parametrize("name", ANSWERS)
def test_the_plans_of_release_0_3_0_open_with_their_answers(tmp_path, name):
    plan, answer = pr.load(RELEASED / f"{name}.plan"), ANSWERS[name]
    found, side, step = plan.to_dict(), answer["side"], answer["step"]
    for key in "profit", "profit_bounds", "certified", "pack", "today", "revisions":
        assert found[key] == answer[key], key
    assert plan.params.lead_time_stages == answer["lead_time_stages"]
    # Without a forecast, the one row was never stored, and is worked out afresh.
    sold = [row["sold"] for row in plan.rows()]
    assert sold == pytest.approx(answer["sold"], rel=0 if plan.periods else 0.01)
    for time, actions in answer["actions"]:
        assert plan.at(time).actions(side, side)[::step, ::step].tolist() == actions
    assert_comes_back_whole(plan, tmp_path / "again.plan")


def test_the_first_format_has_one_stage():
    plan = pr.load(SAMPLE)
    assert (plan.start, plan.periods[0].label, plan.certified) == ((2, 30), "März", True)
    assert plan.profit == pytest.approx(pr.plan(STAGED, FORECAST, start=(2, 30)).profit, rel=1e-3)
    assert plan.today.scrap == 0
    assert plan.at(100).decide(0, 0) == "accept"


def rewritten(path, name, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            data = old.read(member)
            new.writestr(member, json.dumps(json.loads(data) | change) if member == name else data)
    return path


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("header.json", {"version": 3}, "Upgrade pyrecover"),
        ("header.json", {"profit": "much"}, "damaged"),
        ("header.json", {"pack": 0}, "damaged"),
        ("calendar.json", {"revisions": [[0, 0]]}, "a period has no rule"),
        ("calendar.json", {"revisions": [[0, 0], [16, 2], [8, 1]]}, "out of order"),
        ("calendar.json", {"rows": []}, "do not fit"),
    ],
)
def test_damage_is_named(tmp_path, name, change, message):
    with pytest.raises(pr.InputError, match=message):
        pr.load(rewritten(tmp_path / "a.plan", name, change))
