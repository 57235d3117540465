"""What is written is read back by other libraries, and text stays text."""

import csv
import datetime
import gc
import json
import math
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from pyrecover import InputError
from pyrecover.files.writers import write_table

FORMULAS = ["=1+1", "+44 20", "-2+3", "@SUM(A1)", "-007", "\t=1"]
TEXTS = [*FORMULAS, "00123", "{=A1}", "https://example.org", "<r>&</r>", 'a,"b"\nc', "Café"]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_excel_gets_strings_and_no_formulas_or_links(tmp_path):
    write_table(tmp_path / "t.xlsx", ["=name"], [[text] for text in TEXTS])
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


@pytest.mark.parametrize(("name", "delimiter"), [("t.csv", ","), ("t.TSV", "\t")])
def test_csv_marks_formulas_as_text_and_leaves_numbers(tmp_path, name, delimiter):
    numbers = [-8, -0.1 - 0.2, "-8.5", np.float64(0.5)]
    numbers += ["-€8", "-$8", "- 8", "-1,234.5", "-5%"]
    write_table(tmp_path / name, ["=name"], [[cell] for cell in [*TEXTS, *numbers]])
    with open(tmp_path / name, encoding="utf-8-sig", newline="") as file:
        cells = [cell for [cell] in csv.reader(file, delimiter=delimiter)]
    assert cells == [
        *(f"'{text}" for text in ["=name", *FORMULAS]),
        *TEXTS[len(FORMULAS) :],
        *["-8", "-0.30000000000000004", "-8.5", "0.5"],
        *["'-€8", "'-$8", "'- 8", "-1,234.5", "-5%"],
    ]


@pytest.mark.parametrize(("text", "data"), [("e", b"a\ne\n"), ("é", b"\xef\xbb\xbfa\n\xc3\xa9\n")])
def test_csv_has_a_byte_order_mark_only_where_excel_needs_one(tmp_path, text, data):
    write_table(tmp_path / "t.csv", ["a"], [[text]])
    assert (tmp_path / "t.csv").read_bytes() == data


def test_types_survive(tmp_path):
    row = [np.int64(3), 0.1, np.True_, None, math.inf, datetime.date(2024, 2, 1)]
    for name in ("t.xlsx", "t.jsonl"):
        write_table(tmp_path / name, list("abcdef"), [row])
    plain = [3, 0.1, True, None, "inf"]
    assert sheets(tmp_path / "t.xlsx")["Results"][1] == (*plain, datetime.datetime(2024, 2, 1))
    assert list(json.loads((tmp_path / "t.jsonl").read_text()).values()) == [*plain, "2024-02-01"]


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("pyrecover.files.writers.excel.SHEET_ROWS", 3)
    write_table(tmp_path / "t.xlsx", ["n"], [[n] for n in range(5)])
    assert sheets(tmp_path / "t.xlsx") == {
        "Results": [("n",), (0,), (1,)],
        "Results 2": [("n",), (2,), (3,)],
        "Results 3": [("n",), (4,)],
    }


@pytest.mark.parametrize(("name", "cause"), [("t.xlsx", "40,000 characters"), ("t.xls", r"\.xlsx")])
def test_what_cannot_be_written_leaves_no_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_table(tmp_path / name, ["a"], [["x" * 40_000]])
    assert not list(tmp_path.iterdir())


def test_long_codes_keep_all_their_digits(tmp_path):
    codes = [4099999000001.0, 4099999000002, 123456789012345678]
    write_table(tmp_path / "t.xlsx", ["sku"], [[code] for code in codes])
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    cells = sheet["A"][1:]
    assert [cell.value for cell in cells] == [4099999000001, 4099999000002, "123456789012345678"]
    assert {cell.number_format for cell in cells[:2]} == {"0"}
    assert sheet.column_dimensions["A"].width > 18


def test_columns_past_excels_last_are_refused(tmp_path):
    write_table(tmp_path / "fits.xlsx", ["a"] * 16_384, [])
    with pytest.raises(InputError, match="16,385 columns"):
        write_table(tmp_path / "t.xlsx", ["a"] * 16_385, [])
    assert not (tmp_path / "t.xlsx").exists()


def test_ctrl_c_among_the_rows_leaves_no_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_table(tmp_path / "t.xlsx", ["a"], rows())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)]
)
def test_a_stop_while_packing_keeps_the_old_file(tmp_path, monkeypatch, fault, seen):
    def stop(*arguments):
        raise fault

    (tmp_path / "t.xlsx").write_text("old")
    monkeypatch.setattr(zipfile.ZipFile, "write", stop)
    with pytest.raises(seen):
        write_table(tmp_path / "t.xlsx", ["a"], [[1]])
    gc.collect()  # pytest fails the test if a file that was left open now complains
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["t.xlsx", "t.csv", "t.jsonl"])
def test_a_full_disk_keeps_the_old_file(tmp_path, name):
    pytest.importorskip("resource")
    (tmp_path / name).write_text("old")
    program = f"""
import resource, xlsxwriter
from pyrecover import InputError
from pyrecover.files.writers import write_table
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
try:
    write_table({str(tmp_path / name)!r}, ["n"], [[n] for n in range(5_000)])
except InputError as error:
    print(error)
"""
    run = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
    assert (f"Cannot write {tmp_path / name}" in run.stdout, run.stderr) == (True, "")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
