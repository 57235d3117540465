"""Days as people and systems write them: 2011-03-04, 04.03.2011, 3/4/11, 04-Mar-2011."""

import datetime
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from pyrecover.errors import InputError

DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]
#: What a text may mean under each order. One that can be read in only one way has the key None.
Readings: TypeAlias = Mapping[DateOrder | None, datetime.date]

#: A date outside these years is a placeholder, such as 9999-12-31, or a slip.
FIRST_YEAR, LAST_YEAR = 1970, 2099
EPOCH = datetime.date(1970, 1, 1)

# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|[年月日년월일]"
)
_LONGEST = 40
# Read in the wrong order, days pass for years. No real log has dates in this many years.
_MOST_YEARS = 15
# With this many days of each kind, the pattern that a spreadsheet leaves is no coincidence.
_SWAP_EVIDENCE = 5


def readings_of(text: str) -> Readings:
    """The days that `text`, which has no time of day, may stand for."""
    text = unicodedata.normalize("NFKD", text[: _LONGEST + 1].casefold())
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    if len(text) > _LONGEST or re.search(r"[^\w\s,./'\-‐‑–]", text):
        return {}
    if compact := re.fullmatch(r"'?(\d{4})(\d\d)(\d\d)", text):
        return _valid({None: compact.groups()})
    parts = [p for p in re.findall(r"\d+|[^\W\d_]+", text) if not _FILLERS.fullmatch(p)]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if not first.isdecimal():
        return _valid({None: (third, month_number(first), second)})
    if not second.isdecimal():
        year, day = (first, third) if len(first) == 4 else (third, first)
        return _valid({None: (year, month_number(second), day)})
    if len(first) == 4:
        return _valid({None: parts})
    return _valid(
        {
            "day-first": (third, second, first),
            "month-first": (third, first, second),
            "year-first": parts,
        }
    )


def month_number(word: str) -> str:
    """The number of the one month whose name starts with `word`, or else nothing."""
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return str(months[0]) if len(months) == 1 and len(word) >= 3 else ""


def full_year(digits: str) -> int:
    """Two digits stand for the first year from FIRST_YEAR on that ends in them."""
    year = FIRST_YEAR + (int(digits) - FIRST_YEAR) % 100 if len(digits) == 2 else int(digits)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"{year} is no year of a log")
    return year


def _valid(candidates: Mapping[DateOrder | None, Sequence[str]]) -> Readings:
    readings = {}
    for order, (year, month, day) in candidates.items():
        try:
            readings[order] = datetime.date(full_year(year), int(month), int(day))
        except (ValueError, OverflowError):
            continue
    return readings


def settle_days(
    texts: Sequence[str], stated: DateOrder | None
) -> tuple[list[datetime.date | None], DateOrder | None]:
    """The day of each of a column's distinct texts, and the order taken, if any needed one."""
    readings = [readings_of(text) for text in texts]
    unsettled = {t: r for t, r in zip(texts, readings, strict=True) if r and None not in r}
    order = _order_of(unsettled, stated) if unsettled else None
    _refuse_swapped([r[None] for r in readings if None in r], unsettled)
    return [reading.get(None) or reading.get(order) for reading in readings], order


def _order_of(unsettled: Mapping[str, Readings], stated: DateOrder | None) -> DateOrder | None:
    if stated == "year-first":
        return stated
    # For each order, a text that can be read in that order and not in the other.
    proof: dict[DateOrder, str] = {}
    usual: tuple[DateOrder, DateOrder] = ("day-first", "month-first")
    for text, readings in unsettled.items():
        if len(possible := [order for order in usual if order in readings]) == 1:
            proof.setdefault(possible[0], text)
    if len(proof) == 1:
        return _plausible(next(iter(proof)), unsettled, stated)
    if stated:
        return stated
    remedy = 'Give date_order="day-first" or date_order="month-first".'
    if proof:
        raise InputError(
            f"{proof['day-first']!r} has the day first, and {proof['month-first']!r} the month. "
            f"Write all dates in one way, or leave out those in the other. {remedy}"
        )
    for text, readings in unsettled.items():
        if (one := readings.get("day-first")) != (other := readings.get("month-first")):
            raise InputError(
                f"{text!r} may be {one:%d %B %Y} or {other:%d %B %Y}, and no other date shows "
                f"which. {remedy}"
            )
    return "day-first"  # as in 3/3/2011, where it makes no difference


def _plausible(
    order: DateOrder, unsettled: Mapping[str, Readings], stated: DateOrder | None
) -> DateOrder:
    """`order`, unless its dates lie years apart and those with the year first are close."""
    if stated or not all("year-first" in readings for readings in unsettled.values()):
        return order
    years = [
        {readings[way].year for readings in unsettled.values() if way in readings}
        for way in (order, "year-first")
    ]
    spans = [max(found) - min(found) for found in years]
    if spans[0] > spans[1] + 1 and (spans[1] <= 1 or spans[0] > _MOST_YEARS):
        raise InputError(
            f"Dates such as {next(iter(unsettled))!r} may start or end with the year. "
            f'Give date_order="year-first" or date_order="{order}".'
        )
    return order


def _refuse_swapped(settled: Sequence[datetime.date], unsettled: Mapping[str, Readings]) -> None:
    """A spreadsheet set to the other order converts the dates it can, and leaves the rest."""
    if (
        min(len({day.month for day in settled}), len(unsettled)) >= _SWAP_EVIDENCE
        and all(day.day <= 12 for day in settled)
        and not any({"day-first", "month-first"} <= r.keys() for r in unsettled.values())
    ):
        raise InputError(
            f"Dates past the 12th are text, such as {next(iter(unsettled))!r}, and the others are "
            "not. A spreadsheet has probably swapped their day and month. Use the export as it "
            "was before it was opened."
        )
