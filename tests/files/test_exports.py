"""Each export of samples/exports.toml gives its right figures, or is refused with the cause."""

import datetime
import io
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import pytest

import pyrecover as pr
from pyrecover.files.readers.costs import read_costs
from pyrecover.files.readers.forecast import read_forecast
from pyrecover.files.readers.stock import read_situations

TODAY = datetime.date(2026, 1, 5)
EXPORTS = tomllib.loads((Path(__file__).parent / "samples/exports.toml").read_text("utf-8"))


def number_in(cell):
    """What a spreadsheet stores when this is typed, or None for text."""
    digits = cell.removesuffix("%")
    return int(digits) / (100 if "%" in cell else 1) if digits.isdecimal() else None


def as_xlsx(rows, file):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows, 1):
        for column, text in enumerate(cells, 1):
            cell = book.active.cell(row, column, number_in(text) or text)
            cell.number_format = "0%" if text.endswith("%") else "General"
    book.save(file)


def as_ods(rows, file):
    def cell(text):
        kind = "percentage" if text.endswith("%") else "float"
        value = f'"{kind}" office:value="{number_in(text)}"' if number_in(text) else '"string"'
        shown = f"<text:p>{text}</text:p>"
        return f"<table:table-cell office:value-type={value}>{shown}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in rows)
    table = f'<table:table table:name="Costs">{body}</table:table>'
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content>{table}</office:document-content>"
        )


def require_sound(faults, key):
    if key in faults:
        raise pr.InputError(faults[key])


def figures_of(kind, path, costs):
    if kind == "costs":
        return read_costs(path, time_unit="week").products[0].params().to_dict()
    if kind == "log":
        log = pr.read_log(path, costs=costs, today=TODAY)
        require_sound(log.faults, "K-1")
        units = log["K-1"].quantities
        return {"sold": units[units > 0].sum(), "back": -units[units < 0].sum(), "since": log.since}
    if kind == "forecast":
        forecast = read_forecast(path, costs)
        require_sound(forecast.faults, "K-1")
        periods = forecast.periods["K-1"]
        return {"demand": sum(period.demand or 0 for period in periods), "start": periods[0].start}
    situations = read_situations(costs, **{kind: path}, today=TODAY)
    require_sound(situations.faults, 2)
    own = situations.by_row[2]
    return {
        "on_hand": own.on_hand,
        "on_order": own.on_order,
        "returns": own.returns_on_hand,
        "min": own.current_min,
        "max": own.current_max,
        "due": own.orders and own.orders[0].due,
    }


@pytest.mark.parametrize(("kind", "name"), [(x, name) for x in EXPORTS for name in EXPORTS[x]])
def test_an_export_is_read_rightly_or_refused(kind, name, write, costs_of):
    export, costs = EXPORTS[kind][name], costs_of("sku\nK-1\nK-2\n")
    content, suffix = export["text"], export.get("suffix", ".csv")
    if save := {".xlsx": as_xlsx, ".ods": as_ods}.get(suffix):
        save([line.split(",") for line in content.splitlines()], file := io.BytesIO())
        content = file.getvalue()
    path = write(content, suffix)
    if "cause" in export:
        with pytest.raises(pr.InputError, match=export["cause"]):
            figures_of(kind, path, costs)
    else:
        found = figures_of(kind, path, costs)
        for figure, right in export["right"].items():
            is_day = isinstance(right, datetime.date)
            assert found[figure] == (right if is_day else pytest.approx(right, rel=0.001))
