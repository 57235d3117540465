"""`pyrecover estimate`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.cli.input_flags import NO_LOG_FLAGS, LogFlags
from pyrecover.cli.output import DONE, print_json
from pyrecover.estimation.estimate import estimate as estimate_rates
from pyrecover.files.readers.settings import Mark
from pyrecover.files.writers import SUFFIXES, require_outputs, write_table
from pyrecover.model import units


def estimate(
    *log: Path,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    sku: str | None = None,
    ahead: bool = False,
    time_unit: str = "day",
    days_per_year: float = units.DAYS_PER_YEAR,
    days_per_week: float = units.DAYS_PER_WEEK,
    json: bool = False,
    sheet: Annotated[tuple[str, ...], Parameter(show_default=False)] = (),
    decimal: Mark | None = None,
    encoding: str | None = None,
    reading: LogFlags = NO_LOG_FLAGS,
) -> int:
    """Estimate each product's demand, returns and batches from a sales log.

    Parameters
    ----------
    log
        Exports of order lines, or totals by period: text, gzipped or not, or workbooks.
    output
        The .xlsx, .csv, .tsv or .jsonl file to write, with intervals, counts and notes.
    sku
        Only this product, shown with its intervals.
    ahead
        Give rates to plan on: recent weeks weigh more, and batches borrow from other products.
    time_unit
        The rates are per this unit: day, week, month, year...
    days_per_year
        If a day means a working day.
    days_per_week
        If a day means a working day.
    json
        Print one JSON object: what was read, and the estimates too if there is no output file.
    sheet
        The sheet to read, if a workbook has several.
    decimal
        The decimal mark, if the file does not show it.
    encoding
        The code page of a text file that is not Unicode, such as cp1252.
    """
    require_outputs([output], [*log, *reading.files], SUFFIXES)
    unit, calendar = units.time_unit(time_unit), units.Calendar(days_per_year, days_per_week)
    sales = reading.read(log, sheet=sheet, decimal=decimal, encoding=encoding)
    skus = None if sku is None else [sku]
    found = estimate_rates(sales, time_unit=unit, calendar=calendar, ahead=ahead, skus=skus)

    if output:
        write_table(output, *found.table())
    if json and output:
        print_json({"time_unit": unit, "log": found.log.to_dict(), "files": [str(output)]})
    elif json:
        print_json(found.to_dict())
    elif output:
        noted = sum(bool(own.notes) for own in found.values())
        print(f"Wrote {output}, per {unit}. Products: {len(found):,}. With notes: {noted:,}.")
    else:
        print(found if sku is None else found[sku])
    return DONE
