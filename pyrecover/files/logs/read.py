"""`read_log`."""

from collections.abc import Mapping
from typing import Any

from pyrecover.files.inputs import warn_of
from pyrecover.files.keys import SharedKeys
from pyrecover.files.logs.conditions import Conditions
from pyrecover.files.logs.days import DateOrder
from pyrecover.files.logs.log import Day, Log
from pyrecover.files.logs.options import REVERSAL_MINUTES, SETTINGS, LogOptions, Names, Sign, Totals
from pyrecover.files.logs.span import StatedPeriod
from pyrecover.files.numerals import Mark
from pyrecover.files.text import PathLike
from pyrecover.runtime.polars_guard import with_polars


def read_log(
    *paths: Any,
    returns: Any = None,
    date_column: Names | None = None,
    sku_column: Names | None = None,
    quantity_column: Names | None = None,
    type_column: Names | None = None,
    price_column: Names | None = None,
    returned_column: Names | None = None,
    pack_column: Names | None = None,
    unit_sizes: Mapping[str, int] | Names | None = None,
    key_columns: Names | None = None,
    keep: Conditions | None = None,
    drop: Conditions | None = None,
    returns_where: Conditions | None = None,
    came_back_where: Conditions | None = None,
    distinct_by: Names | None = None,
    fill_down: Names | None = None,
    ignore: Names | None = None,
    totals: Totals | None = None,
    date_order: DateOrder | None = None,
    sales_sign: Sign | None = None,
    sale_types: Names | None = None,
    return_types: Names | None = None,
    reversal_minutes: float = REVERSAL_MINUTES,
    sheet: Names | None = None,
    returns_sheet: str | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
    settings: PathLike | None = None,
    since: Day | None = None,
    until: Day | None = None,
    whole_period: bool = False,
    shared_keys: SharedKeys | None = None,
) -> Log:
    """Read exports of order lines, or of totals by period, into each product's orders and returns.

    Returns are told by their sign, by a movement type, or by standing in a file of their own.
    Columns are found by their headings. Where files differ, name a heading for each in a list.
    Lines that cannot be read, and columns or sheets that are not used though they could change
    the figures, bring a `PyrecoverWarning` with the argument that settles the matter.

    Args:
        *paths: CSV or other delimited text, gzipped or not; workbooks; or DataFrames of pandas
            or Polars.
        returns: One more of those, or a list, in which every line is a return.
        date_column: The heading of the dates.
        sku_column: The heading of the products' codes, or "none" if all are of one product.
        quantity_column: The heading of the quantities, or "none" if each line is one unit.
        type_column: The heading of the movement types, or "none" to go by the sign.
        price_column: The heading of the prices, by which write-offs are told, or "none".
        returned_column: The heading of the units that came back, beside those sold.
        pack_column: The heading of the units in a pack, where quantities count packs.
        unit_sizes: The same by the name in a column of units, as in {"CS": 12}.
        key_columns: Columns such as a plant, whose values are kept apart. Keys are then as in
            "K-101 / North".
        keep: Only the lines that meet this count, as in "Status=Shipped,Paid", "Amount>0" or
            {"Status": ["Shipped", "Paid"]}. * stands for any text.
        drop: The lines that meet this are left out.
        returns_where: The lines that meet this are returns.
        came_back_where: The lines that meet this are sales, whose units all came back.
        distinct_by: A product's lines that agree in these columns count once.
        fill_down: Columns in which an empty cell means the same as the one above.
        ignore: Columns and sheets that do not matter, and so bring no warning.
        totals: "week", "month", "quarter" or "year", if lines are totals and the dates do not show
            it, or "none" if they are orders.
        date_order: "day-first", "month-first" or "year-first", for dates that do not show it.
        sales_sign: "positive" or "negative": the sign of the quantity in a sale.
        sale_types: The movement types that are sales, in place of the known ones.
        return_types: The same for returns.
        reversal_minutes: An order that is taken back in full within this time is left out,
            with the line that takes it back. 0 keeps them all.
        sheet: The sheet or sheets to read, if a workbook has several logs.
        returns_sheet: The sheet of returns: in `returns`, or else in the workbooks of `paths`.
        decimal: "point" or "comma", if the quantities do not show their decimal mark.
        encoding: The code page of text that is not Unicode.
        settings: A TOML file with any of the above from `date_column` on. Arguments win over it.
        since: The first day of the period, as a date or as "2025-03-31".
        until: Its last day.
        whole_period: Every product was on sale in all that period, however quiet the log is.
        shared_keys: The places in a table of costs, as in {"Plant": ["North", "South"]}. If the
            log has such a column, it counts among `key_columns`.

    Returns:
        The `Log`, which gives a `History` for each SKU.

    Raises:
        InputError: If a file cannot be read or is over a limit, a column is not found, the order
            of day and month cannot be told, or most lines are unreadable.

    Example:
        >>> log = pr.read_log("examples/sales.csv")
        >>> log.days, log["00502"].time_unit
        (364, 'day')
    """
    options = {name: value for name, value in locals().items() if name in SETTINGS}
    reading = LogOptions.of(options, settings, shared_keys=shared_keys)
    log = with_polars(_read, paths, returns, reading, StatedPeriod.of(since, until, whole_period))
    warn_of(log.warnings)
    return log


def _read(paths: tuple[Any, ...], returns: Any, reading: LogOptions, span: StatedPeriod) -> Log:
    # These load Polars.
    from pyrecover.files.logs.merge import merge
    from pyrecover.files.logs.opening import open_files

    return merge(open_files(paths, returns, reading), span)
