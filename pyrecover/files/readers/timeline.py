"""When each row of a log or a forecast happened, in whichever way the table says it.

Periods that stand in columns are first turned into rows. Dates that are spread over columns for the
year, the month and the day are joined.
"""

from dataclasses import replace

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.readers.layout import period_headings
from pyrecover.files.readers.table import Column, Table, first_rows, joint, require_roles

# How each part of a date is written when the parts are joined.
_PARTS = {"year": "{}", "quarter": "q {}", "month": "{}", "week": "w {}", "day": "{}"}


def with_dates(table: Table) -> Table:
    """The table with one row for each product and date, and a column of dates."""
    unread = table.unread
    periods = [unread[x] for x in period_headings([column.heading for column in unread])]
    if periods and "date" not in table.roles:
        table = _periods_as_rows(table, periods)
    parts = [role for role in _PARTS if role in table.roles]
    if "date" not in table.roles and parts:
        table.roles["date"] = _joined_date(table, parts)
    if "time" in table.roles and "date" in table.roles:
        date, time = table.roles["date"], table.roles["time"]
        if not any(":" in text for text in date.texts) and all(
            ":" in x for x in time.seen(table.kept)
        ):
            table.roles["date"] = _joined({date: "{}", time: "{}"})
    require_roles(table)
    return table


def _periods_as_rows(table: Table, periods: list[Column]) -> Table:
    headings = [column.heading for column in periods]
    if len(set(headings)) < len(headings):
        raise InputError(f"{table.name} has two columns for one period. Keep one.")
    long = replace(table, columns=[x for x in table.columns if x not in periods]).repeated(
        len(periods)
    )
    cells = Column.of("the periods' columns", np.concatenate([column.values for column in periods]))
    offsets = np.cumsum([0, *(len(column.values) for column in periods[:-1])])
    cells.codes = cells.codes[(np.column_stack([x.codes for x in periods]) + offsets).ravel()]
    labels = np.tile(np.arange(len(periods)), len(table.kept))
    role = "month" if "year" in table.roles and headings[0].isalpha() else "date"
    long.roles |= {
        role: Column("the headings", np.array(headings, object), labels),
        "quantity": cells,
    }
    # An empty cell does not even say that the product was on sale.
    long.kept &= ~cells.each("".__eq__)
    return long


def _joined_date(table: Table, parts: list[str]) -> Column:
    """The finest part, with the year and the month unless it is a whole date by itself."""
    finest = table.roles[parts[-1]]
    if not table.dates(finest)[2][table.kept].all() or "year" not in parts:
        return finest
    needed = ["year", "month", "day"] if {"month", "day"} <= set(parts) else ["year", parts[-1]]
    return _joined({table.roles[role]: _PARTS[role] for role in needed})


def _joined(forms: dict[Column, str]) -> Column:
    codes = joint(*(column.codes for column in forms))
    texts = [
        " ".join(form.format(column.text(row).lstrip("QqWw")) for column, form in forms.items())
        for row in first_rows(codes, np.ones(len(codes), bool))
    ]
    return Column(" and ".join(column.heading for column in forms), np.array(texts, object), codes)
