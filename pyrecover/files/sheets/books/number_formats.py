"""What a cell's number format says: a percentage, a currency or unit, or a code with zeros."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from pyrecover.files.numerals import currency_in
from pyrecover.files.sheets.grid import UNCALCULATED, Formatted

#: The formats that Excel knows by number alone, as far as they matter here. Its own formats for
#: money show the reader's currency, so they name none.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}

# Quoted text, an escaped character, a currency, a colour or condition, padding, or one character.
_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(.)', re.DOTALL)
_CODE = re.compile(r"(?:[A-Za-z]+[-_]?)?\0[\0\- ]*\0")
_LAYOUT = "#?.,@Ee+-() /"


class CellFormat(NamedTuple):
    """What a cell has beside its value."""

    is_percentage: bool = False
    unit_text: str = ""
    #: A pattern with a NUL for each digit, if the number is a code such as 00123.
    code: str = ""
    is_formula: bool = False
    #: The results that only stand in for one that was never calculated.
    unfinished: tuple[object, ...] = ()

    def applied_to(self, value: Any) -> Any:
        """The cell as the table's reader should see it."""
        if value in self.unfinished and value is not False:
            return UNCALCULATED
        if type(value) not in (int, float):
            return value
        if self.code and value >= 0 and float(value).is_integer():
            return _padded(str(int(value)), self.code)
        if self.is_percentage or self.unit_text or (self.is_formula and value == 0):
            return Formatted(value, self.unit_text, self.is_percentage, self.is_formula)
        return value


PLAIN = CellFormat()


@lru_cache(maxsize=1024)
def cell_format(number_format: str) -> CellFormat:
    """Judged by the format's first section, the one for positive numbers."""
    shown, words, layout = "", "", ""
    for quoted, escaped, currency, bare in _PIECE.findall(number_format.replace("General", "#")):
        if bare == ";":
            break
        is_layout = bare != "" and bare in f"0%{_LAYOUT}"
        shown += "\0" if bare == "0" else quoted + escaped + currency + bare
        layout += bare if is_layout else ""
        words += " " if is_layout and bare != "/" else quoted + escaped + currency + bare
    if _CODE.fullmatch(shown) and not currency_in(words):
        return CellFormat(code=shown)
    if "/" in layout and "?" in layout:  # a fraction
        words = words.replace("/", " ")
    if re.search(r"[0#],+(?![0#,])", layout):  # 0,"k" shows thousands, but stores the whole amount
        words = currency_in(words) or ""
    return CellFormat("%" in layout, words.strip() if re.search(r"[^\d\s()+-]", words) else "")


def _padded(digits: str, code: str) -> str:
    """123 in the format 00-000 shows as 00-123."""
    first, *rest = code.split("\0")
    digits = digits.zfill(len(rest))
    surplus = len(digits) - len(rest)
    return first + digits[:surplus] + "".join(map(str.__add__, digits[surplus:], rest))
