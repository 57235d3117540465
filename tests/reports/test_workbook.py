"""The workbook, read back by another library."""

import openpyxl
import pytest

from pyrecover.estimation.trial import ESTIMATE_COLUMNS, REPLAY_COLUMNS
from pyrecover.files.writers.table_cells import Table, TypedNumber
from pyrecover.reports.columns import MEANINGS, RULE_COLUMNS, rule_numbers
from pyrecover.reports.html import Preface
from pyrecover.reports.workbook import write_plan_workbook

OWN = ["price", "sku", "status", "name"]
OURS = ["row", "result_status", "message", "rule", "profit", "profit_rate", "fill_rate"]


@pytest.fixture(scope="module")
def book(solutions, tmp_path_factory):
    paper, numbers = solutions["paper"], rule_numbers(solutions["paper"].worded_rule)
    results = [None, paper.rule, paper.profit, 86.39, 0.9294, *map(numbers.get, RULE_COLUMNS)]
    rows = [
        [TypedNumber("$5", 5.0), "00123", None, "Drill", 2, "ok", *results],
        [7, 4099999000001.0, "old", "Saw", 3, "failed", "No.", *[None] * (len(results) - 1)],
    ]
    path = tmp_path_factory.mktemp("book") / "plan.xlsx"
    write_plan_workbook(
        path,
        Table([*OWN, *OURS, *RULE_COLUMNS], rows),
        Table(["sku", "action"], [["00123", "accept"]]),
        own_columns=len(OWN),
        key_columns=[1],
        preface=Preface("Rules", "week", ["From a & b.csv"], ["The unit is assumed."]),
        more={"Only in the log": Table(["sku"], [["9"]])},
    )
    return openpyxl.load_workbook(path)


def cells(book, row):
    sheet = book["Policies"]
    return {heading.value: cell for heading, cell in zip(sheet[1], sheet[row], strict=True)}


def test_the_answer_comes_first_and_no_column_is_lost(book, solutions):
    first = cells(book, 2)
    assert list(first)[:4] == ["sku", "name", "rule", "result_status"]
    assert sorted(first) == sorted([*OWN, *OURS, *RULE_COLUMNS])
    assert (first["rule"].value, first["rule"].alignment.wrap_text) == (
        solutions["paper"].rule,
        True,
    )
    assert [first[name].value for name in ("sku", "price", "keep_below_total")] == ["00123", 5, 12]
    assert first["fill_rate"].number_format.startswith("0.0%")
    assert "week" in first["profit_rate"].number_format


def test_it_filters_freezes_marks_and_prints(book):
    sheet = book["Policies"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    assert (sheet.print_area, sheet.print_title_rows) == ("'Policies'!$A$1:$G$3", "$1:$1")
    assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
    assert [cells(book, row)["rule"].fill.fill_type for row in (2, 3)] == [None, "solid"]
    assert cells(book, 3)["sku"].number_format == "0"
    hidden = [size for size in sheet.column_dimensions.values() if size.hidden]
    names = [sheet.cell(1, n).value for size in hidden for n in range(size.min, size.max + 1)]
    assert names == list(RULE_COLUMNS[1:-1])


def test_the_legend_explains_every_column_of_ours(book):
    assert book.sheetnames == ["Policies", "Lookup", "Warnings", "Only in the log", "Legend"]
    legend = dict(book["Legend"].values)
    assert {*OURS, *RULE_COLUMNS} <= legend.keys()
    assert legend["profit_rate"] == "Long-run profit per week."
    assert legend["This run"] == "From a & b.csv"
    assert {*ESTIMATE_COLUMNS, *REPLAY_COLUMNS} <= MEANINGS.keys()


def test_the_numbers_are_those_of_the_words(solutions, bought):
    given = {k: v for k, v in rule_numbers(solutions["both"].worded_rule).items() if v is not None}
    assert given == {
        "keep_below_total": 33,
        "make_below_total": 4,
        "rebuild_below_serviceable": 4,
        "limits_are_exact": False,
        "min": 4,
        "max": 4,
    }
    limits = [
        x for name, x in rule_numbers(bought.worded_rule).items() if name[:5] == "order" and x
    ]
    sentence = bought.rule[bought.rule.index("Order 6 units") :].partition(".")[0]
    assert sentence.count("fewer than") == len(limits) > 0
    assert all(f"than {limit} " in sentence for limit in limits)
