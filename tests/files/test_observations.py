"""No observed time is dropped as a heading, or read in the wrong unit."""

import datetime

import openpyxl
import pytest

from pyrecover import InputError
from pyrecover.files.observations import read_observations


@pytest.fixture
def read(tmp_path):
    def save_and_read(text):
        (tmp_path / "times.csv").write_text(text, "utf-8")
        return read_observations(tmp_path / "times.csv")

    return save_and_read


@pytest.mark.parametrize(
    "text",
    ["minutes\n---\n12\n1.5 h", "12 min\n90 minutes", "Repairs\nin 2024\nminutes\n0:12:00\n90"],
)
def test_times_come_in_one_unit(read, text):
    assert read(text) == pytest.approx([12, 90])


@pytest.mark.parametrize("first", ["about 12", "~12", "<12", "ca. 12", "?", "12 kg", "12%"])
@pytest.mark.parametrize("heading", ["", "minutes"])
def test_a_spoilt_first_time_is_no_heading(read, heading, first):
    with pytest.raises(InputError, match="line 2"):
        read(f"{heading}\n{first}\n15")


def test_a_bare_time_among_units_is_refused(read):
    with pytest.raises(InputError, match="line 2: it has no unit"):
        read("1 h\n15")


def test_a_column_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for cell in ["minutes", 12, datetime.time(1, 30)]:
        book.active.append([None, cell])
    book.save(tmp_path / "times.xlsx")
    assert read_observations(tmp_path / "times.xlsx") == pytest.approx([12, 90])
