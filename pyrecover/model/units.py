"""Units of time, and how a parameter changes from one to another."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from pyrecover.errors import InputError, Message, unknown_name
from pyrecover.model.checks import finite_number
from pyrecover.model.params import FIELD_TABLE

DAYS_PER_YEAR, DAYS_PER_WEEK = 365.0, 7.0

# Each unit in English, abbreviated, and in the languages that exports most often come in.
# A lone "m" is left out, since it may be a minute, a month or a million.
_SPELLINGS = {
    "second": "seconds sec secs",
    "minute": "minutes min mins minuten",
    "hour": "hours h hr hrs std stunde stunden heure heures hora horas ora ore uur",
    "day": "days d tag tage tagen jour jours día días dia dias giorno giorni dag dagen",
    "week": "weeks w wk wks woche wochen semaine semaines semana semanas settimana settimane weken",
    "fortnight": "fortnights",
    "month": "months mo mos mon mth mths monat monate mois mes mês meses mese mesi maand maanden",
    "quarter": "quarters qtr qtrs quartal trimestre kwartaal",
    "year": "years y yr yrs annum jahr jahre année années año años ano anos anno anni jaar",
}
TIME_UNITS = tuple(_SPELLINGS)
#: A fifth of a week, unless the calendar already counts only working days.
WORKING_DAY = "working day"
#: The unit that each spelling, in lower case, stands for.
UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

_WITHIN_A_DAY = {"second": 1 / 86_400, "minute": 1 / 1_440, "hour": 1 / 24}
_WEEKS_IN = {"week": 1, "fortnight": 2}
_IN_A_YEAR = {"month": 12, "quarter": 4, "year": 1}
# A calendar whose year has fewer weeks than this counts working days in the year only.
_FEWEST_WEEKS = 45
_COUNTED = re.compile(r"(?:per |/ ?)?(?:([1-9]\d{0,3}) ?)?(\w+)\.?")


def time_unit(text: str) -> str:
    """The one name of a unit of time: "week" for "wks", and "4 weeks" for "per 4 wk"."""
    if text == WORKING_DAY:
        return text
    parts = _COUNTED.fullmatch(unicodedata.normalize("NFKC", str(text)).strip().casefold())
    if not parts or parts[2] not in UNIT_OF_WORD:
        raise unknown_name("unit of time", text, TIME_UNITS)
    unit = UNIT_OF_WORD[parts[2]]
    return unit if parts[1] in (None, "1") else f"{parts[1]} {unit}s"


def has_time(field: str) -> bool:
    """Whether the figure of `field` depends on the unit of time."""
    return FIELD_TABLE[field].unit.time != 0


def unit_words(field: str, unit: str) -> str:
    """How `unit` reads beside `field`: "per week" for a rate, and "in weeks" for a duration."""
    if FIELD_TABLE[field].unit.time < 0:
        return f"per {unit}"
    return f"in {unit}s" if unit in (*TIME_UNITS, WORKING_DAY) else f"in periods of {unit}"


@dataclass(frozen=True)
class Calendar:
    """How long a week and a year are. A month is a twelfth of the year, and a day has 24 hours."""

    days_per_year: float = DAYS_PER_YEAR
    days_per_week: float = DAYS_PER_WEEK

    def __post_init__(self) -> None:
        for name, most in (("days_per_year", DAYS_PER_YEAR + 1), ("days_per_week", DAYS_PER_WEEK)):
            days = finite_number(name, getattr(self, name))
            if not 1 <= days <= most:
                raise InputError(f"{name} is {days:g}. Give a number from 1 to {most:g}.")

    def days(self, unit: str) -> float:
        """The length of `unit` in days."""
        if unit == WORKING_DAY:
            return DAYS_PER_WEEK / 5 if self == Calendar() else 1.0
        count, name = _count_and_name(unit)
        if name in _WEEKS_IN:
            return count * _WEEKS_IN[name] * self.days_per_week
        if name in _IN_A_YEAR:
            return count * self.days_per_year / _IN_A_YEAR[name]
        return count * _WITHIN_A_DAY.get(name, 1.0)

    def convert(self, field: str, value: float, source: str, target: str) -> float:
        """`value`, a figure of `field` in the unit `source`, in the unit `target`.

        Interest is a continuous rate, so it scales like any other: 10% a year is 2.5% a quarter.
        """
        return value * (self.days(target) / self.days(source)) ** -FIELD_TABLE[field].unit.time

    def assumptions(self, units: Collection[str]) -> list[Message]:
        """What converting between `units` assumes, where a planner may well mean otherwise."""
        names = {_count_and_name(unit)[1] for unit in units}
        found = []
        if names & set(_WITHIN_A_DAY) and names - set(_WITHIN_A_DAY):
            text = "A day counts as 24 hours. If the plant works fewer, give its figures per day."
            found.append(Message(text))
        weeks = self.days_per_year / self.days_per_week
        if names & set(_WEEKS_IN) and names & set(_IN_A_YEAR) and weeks < _FEWEST_WEEKS:
            text = f"A year of {self.days_per_year:g} days has only {weeks:.0f} weeks of "
            text += f"{self.days_per_week:g} days. For working days, give {{option}} too."
            found.append(Message(text, option=("days_per_week", None)))
        return found


def _count_and_name(unit: str) -> tuple[int, str]:
    count, _, name = time_unit(unit).removeprefix("working ").rpartition(" ")
    return int(count or 1), UNIT_OF_WORD[name]
