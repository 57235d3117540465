"""What is surely not meant gets one warning with its remedy, and ordinary products get none."""

import pytest

from pyrecover.model.plausibility import doubts


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"alpha": 10}, {}, "1,000% per period"),
        ({"alpha": 0.1}, {"time_unit": "week"}, "521% a year"),
        ({"beta": 0.1}, {}, "give it as interest_rate"),
        ({"mu1": 0.7}, {"control": ["remanufacturing"]}, 'control="manufacturing"'),
        ({"R": 0.2, "S": 0, "h1": 0.1}, {}, "decimal mark"),
        ({"S": 500}, {}, "negative salvage_value"),
        ({"h2": 300}, {}, "31 per year"),
        ({"lead_time": 2, "lead_time_stages": 1}, {}, "purchase_lot"),
    ],
)
def test_a_doubt(example, changes, options, words):
    [doubt] = doubts(example.replace(**changes), **options)
    assert words in str(doubt)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"time_unit": "day"}),
        ({"alpha": 0.3}, {}),
        ({"alpha": 0.003}, {"time_unit": "week"}),
        ({"alpha": 10}, {"criterion": "average"}),
        ({"mu1": 5}, {"control": ["manufacturing"]}),
        ({"S": -500}, {}),
        ({"lead_time": 2, "lead_time_stages": 1}, {"buying": True}),
    ],
)
def test_no_doubt(example, changes, options):
    assert doubts(example.replace(**changes), **options) == []
