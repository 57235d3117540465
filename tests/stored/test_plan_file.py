import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.planning import sizing
from pyrecover.planning.plan import plan_quietly
from pyrecover.planning.tuning import PlanTuning

SAMPLE = Path(__file__).parent.parent / "data" / "version-1.plan"
PARAMS = pr.Params.example().replace(
    purchase_lot=4, purchase_cost=90, lead_time=3, lost_sale_cost=20, clearance_value=30
)
FORECAST = [
    {"duration": 8, "label": "März", "demand_rate": 1.2},
    {"duration": 8, "lost_sale_cost": 0, "salvage_value": 1},
]


def assert_same(plan, loaded):
    assert loaded.to_dict() == plan.to_dict()
    assert loaded.periods == plan.periods
    for rule, other in zip(plan.rules, loaded.rules, strict=True):
        for stage in 0, 1:
            assert np.array_equal(rule.at(stage).actions(25, 25), other.at(stage).actions(25, 25))


@pytest.mark.parametrize(
    ("forecast", "options"),
    [
        (FORECAST, {"after": "stop", "start": (2, 30), "delivery_stage": 1}),
        (FORECAST, {}),
        (None, {"start": (1, 1)}),
        (None, {"start": (0, 5000)}),
    ],
)
def test_a_plan_comes_back_whole(tmp_path, forecast, options):
    plan = pr.plan(PARAMS, forecast, **options)
    pr.save(plan, tmp_path / "a.plan")
    assert_same(plan, pr.load(tmp_path / "a.plan"))


def test_so_does_one_in_packs(tmp_path, monkeypatch):
    monkeypatch.setattr(sizing, "TUNING", PlanTuning(most_work_in_units=1))
    plan = plan_quietly(PARAMS, FORECAST, after="stop")
    pr.save(plan, tmp_path / "a.plan")
    assert plan.pack > 1
    assert_same(plan, pr.load(tmp_path / "a.plan"))


def test_the_first_format_still_opens():
    plan = pr.load(SAMPLE)
    assert (plan.start, plan.periods[0].label, plan.certified) == ((2, 30), "März", True)
    assert plan.profit == pytest.approx(pr.plan(PARAMS, FORECAST, start=(2, 30)).profit, rel=1e-3)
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
        ("header.json", {"version": 2}, "Upgrade pyrecover"),
        ("header.json", {"profit": "much"}, "damaged"),
        ("header.json", {"pack": 0}, "damaged"),
        ("calendar.json", {"revisions": [[0, 0]]}, "a period has no rule"),
        ("calendar.json", {"revisions": [[0, 1], [8, 0], [16, 2]]}, "out of order"),
        ("calendar.json", {"rows": []}, "do not fit"),
    ],
)
def test_damage_is_named(tmp_path, name, change, message):
    with pytest.raises(pr.InputError, match=message):
        pr.load(rewritten(tmp_path / "a.plan", name, change))
