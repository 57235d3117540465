"""Solutions that earlier releases stored open whole, with the answers that they gave then."""

import json
from pathlib import Path

import pytest

import pyrecover as pr

SAVED = sorted(Path(__file__).parent.glob("*.*.*/*.solution"))
STATES = [(x1, x2) for x1 in (0, 3, 11, 40) for x2 in (0, 5, 12, 50, 100)]


def answers_of(solution):
    return solution.to_dict() | {
        "pack": solution.pack,
        "value_sum": float(solution.value.sum()),
        "decisions": "".join(solution.decide(*state)[0] for state in STATES),
    }


@pytest.mark.parametrize("file", SAVED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_saved_solutions_open_whole(file):
    solution = pr.load(file)
    expected = json.loads(file.with_name("saved.json").read_text())[file.stem]
    params = expected.pop("params")
    if params.get("purchase_lot"):  # these releases took a lead time to be exponential by default
        params.setdefault("lead_time_stages", 1)
    assert solution.params == pr.Params(**params)
    expected["value_sum"] = pytest.approx(expected["value_sum"], rel=1e-13)
    answers = answers_of(solution)
    assert {name: answers[name] for name in expected} == expected
