"""Parameters are checked once, with errors that name the field and the remedy."""

import dataclasses
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.params import PAPER_FIELDS, SYMBOLS


@pytest.mark.parametrize("field", PAPER_FIELDS)
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, "0.5", True, [1], 1e300])
def test_a_value_that_is_no_usable_number_names_its_field(example, field, value):
    with pytest.raises(ValueError, match=field) as raised:
        example.replace(**{field: value})
    assert isinstance(raised.value, pr.PyrecoverError)


@pytest.mark.parametrize("field", [field for field in PAPER_FIELDS if field != "salvage_value"])
def test_only_the_salvage_value_may_be_negative(example, field):
    with pytest.raises(pr.InputError, match=rf"{field} is -0\.5"):
        example.replace(**{field: -0.5})


@pytest.mark.parametrize("beta", [0, 1, 1.5])
def test_the_discount_factor_lies_strictly_between_0_and_1(example, beta):
    with pytest.raises(pr.InputError, match="between 0 and 1"):
        example.replace(discount_factor=beta)


def test_one_way_to_discount_clears_the_other(example):
    by_rate = example.replace(interest_rate=0.05)
    assert (by_rate.discount_factor, by_rate.alpha) == (None, 0.05)
    assert by_rate.replace(discount_factor=0.99) == example
    assert example.alpha == pytest.approx(3.4 / 99)


def test_discounting_needs_exactly_one_of_the_two(example):
    with pytest.raises(pr.InputError, match="Both"):
        pr.Params(**example.to_dict(), interest_rate=0.1)
    neither = example.replace(discount_factor=None)
    with pytest.raises(pr.InputError, match="Neither"):
        pr.solve(neither)
    assert pr.solve(neither, criterion="average").certified


def test_a_mapping_may_use_the_symbols(example):
    by_symbol = {SYMBOLS[name]: value for name, value in example.to_dict().items()}
    assert pr.solve(by_symbol).params == example
    with pytest.raises(pr.InputError, match="price is given twice"):
        pr.solve(by_symbol | {"price": 1})


def test_a_misspelt_or_missing_name_is_pointed_out(example):
    with pytest.raises(pr.InputError, match="Did you mean 'demand_rate'"):
        example.replace(demand_rat=1)
    with pytest.raises(pr.InputError, match="Did you mean 'price'"):
        pr.Params(prize=1)
    with pytest.raises(pr.InputError, match="Missing manufacturing_rate"):
        pr.solve({"lambda1": 1})


def test_numbers_of_any_type_become_floats_and_stay_fixed(example):
    params = example.replace(price=np.int64(200), salvage_value=Fraction(5))
    assert params == example
    assert type(params.price) is type(params.salvage_value) is float
    with pytest.raises(dataclasses.FrozenInstanceError):
        params.price = 1


def test_the_clearance_value_follows_the_salvage_value_until_it_is_given(example):
    assert example.replace(salvage_value=-2).in_effect("clearance_value") == -2
    assert example.replace(clearance_value=0).in_effect("clearance_value") == 0
    assert example.replace(clearance_value=7).features == ()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shelf_limit": 0}, "nothing could be sold"),
        ({"return_limit": 2.5}, "return_limit is 2.5"),
        ({"shelf_limit": 3, "purchase_lot": 4, "purchase_cost": 1, "lead_time": 1}, "never fit"),
    ],
)
def test_a_limit_must_leave_room(example, changes, cause):
    with pytest.raises(pr.InputError, match=cause):
        example.replace(**changes)


BOUGHT = {"demand_rate": 5, "price": 9, "serviceable_holding_cost": 0.1}
BOUGHT |= {"purchase_cost": 4, "lead_time": 2}


def test_what_does_not_apply_may_be_left_out_until_it_does():
    params = pr.Params(**BOUGHT)
    assert (params.return_rate, params.manufacturing_rate, params.salvage_value) == (0, 0, 0)
    assert pickle.loads(pickle.dumps(params)).to_dict() == BOUGHT
    with pytest.raises(pr.InputError, match="remanufacturing_rate, return_holding_cost, salvage"):
        params.replace(return_rate=1)
    with pytest.raises(pr.InputError, match="Missing manufacturing_cost"):
        params.replace(manufacturing_rate=1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"purchase_cost": None}, "Missing purchase_cost"),
        ({"lead_time": None}, "Missing lead_time"),
        ({"minimum_order": -5}, "minimum_order is -5"),
        ({"minimum_order": 50, "shelf_limit": 40}, r"minimum_order \(50\).*never fit"),
        ({"minimum_order": 35, "purchase_lot": 30, "shelf_limit": 40}, "never fit"),
        ({"minimum_order": 9, "purchase_lot": 4, "lead_time_stages": 1}, "exactly one lot"),
    ],
)
def test_bad_terms_of_purchase_are_named(changes, cause):
    with pytest.raises(pr.InputError, match=cause):
        pr.Params(**BOUGHT | changes)


def test_stages_select_one_order_at_a_time():
    fixed = pr.Params(**BOUGHT, minimum_order=10, purchase_lot=12)
    assert (fixed.has_fixed_lead_time, fixed.smallest_order, fixed.order_size(25)) == (True, 12, 36)
    staged = fixed.replace(lead_time_stages=1)
    assert (staged.has_fixed_lead_time, staged.is_bought) == (False, True)
    assert not fixed.without_purchase().is_bought


@pytest.mark.parametrize(("word", "count"), [("none", 0), ("both", 2), ("all", 3)])
def test_control_takes_the_words_of_the_command_line(example, word, count):
    everything = "manufacturing", "remanufacturing", "scrapping"
    assert pr.solve(example, control=word, truncation="operating").control == everything[:count]
