"""Small files that would take gigabytes are refused before they are loaded."""

import subprocess
import sys
from pathlib import Path

import pytest
import xlsxwriter

from pyrecover import InputError
from pyrecover.files.sheets.grid import TableLimits
from pyrecover.files.sheets.source import read_grid
from tests.files.workbooks import rewritten, write_ods, write_xlsb

SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from pyrecover.errors import InputError
from pyrecover.files.catalogue import read_catalogue
for path in sys.argv[1:]:
    try:
        read_catalogue(path)
    except InputError as error:
        print(error)
"""


def xlsx(path, far=None, text="price", rows=1):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, [text] * rows)
        if far:
            sheet.write(far, "x")
    return path


def ods(path, empty_rows=1, empty_columns=1, repeats=1, text="x"):
    return write_ods(
        path,
        "<t:table-row><t:table-cell><x:p>price</x:p></t:table-cell></t:table-row>"
        f'<t:table-row t:number-rows-repeated="{empty_rows}"><t:table-cell/></t:table-row>'
        f'<t:table-row t:number-rows-repeated="{repeats}">'
        f'<t:table-cell t:number-columns-repeated="{empty_columns}"/>'
        f"<t:table-cell><x:p>{text}</x:p></t:table-cell></t:table-row>",
    )


def changed(path, part, old, new, **options):
    return rewritten(xlsx(path, **options), part, lambda xml: xml.replace(old, new, 1))


def page(path, rows):
    path.write_text(f"<table>{rows}</table>")
    return path


ENTITY = '<!DOCTYPE x [<!ENTITY a "aaaaaaaa">]><worksheet'
BOMBS = {
    "far.xlsx": (lambda p: xlsx(p, "XFD1048576"), "stray cells"),
    "far.ods": (lambda p: ods(p, 1_000_000, 100), "stray cells"),
    "far.xlsb": (lambda p: write_xlsb(p, [(0, 0, 1, ""), (10**6, 16_000, 1, "")]), "stray cells"),
    "far.html": (lambda p: page(p, "<tr>" + "<td rowspan=999 colspan=999>x" * 99), "stray cells"),
    "quoted.xlsx": (lambda p: changed(p, SHEET, 'r="A1"', "r='ZZZ999999'"), "stray cells"),
    "rows.ods": (lambda p: ods(p, repeats=10**9), "500,000 rows"),
    "spaces.ods": (lambda p: ods(p, text='<x:s x:c="4000000000"/>'), "characters"),
    "text.ods": (lambda p: ods(p, repeats=400_000, text="x" * 30_000), "characters"),
    "text.xlsx": (lambda p: changed(p, STRINGS, "price", "x" * 10**6, rows=5000), "characters"),
    "promise.xlsx": (lambda p: changed(p, STRINGS, 'Count="1"', 'Count="999999999"'), "promises"),
    "swollen.xlsx": (
        lambda p: changed(p, STRINGS, "<si>", "<si/>" * 3_000_000 + "<si>"),
        "repeated",
    ),
    "entity.xlsx": (lambda p: changed(p, SHEET, "<worksheet", ENTITY), "document type"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is a Linux limit")
def test_all_are_refused_under_a_cap_of_two_gigabytes(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    paths = [write(tmp_path / name) for name, (write, _) in BOMBS.items()]
    assert max(path.stat().st_size for path in paths) < 100_000
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True
    )
    for line, (name, (_, cause)) in zip(run.stdout.splitlines(), BOMBS.items(), strict=True):
        assert name in line
        assert cause in line


def test_the_limits_hold_in_an_xls_too():
    with pytest.raises(InputError, match="stray cells"):
        read_grid(
            Path(__file__).parent / "samples/far-cell.xls", len, limits=TableLimits(cells=10**6)
        )


def test_empty_cells_and_merges_out_to_the_edge_cost_nothing(tmp_path):
    merge = '</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    merged = changed(tmp_path / "t.xlsx", SHEET, "</sheetData>", merge)
    for path in (merged, ods(tmp_path / "t.ods", 1_000_000, 16_000, text="")):
        assert read_grid(path, len).rows == [(1, ["price"])]
