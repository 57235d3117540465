"""The flags that only `pyrecover plan` has, and reading the files that they name."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.cli.flags import NUMBER, ParamFlags, ProblemFlags
from pyrecover.cli.output import tell
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.logs.days import DateOrder
from pyrecover.files.logs.forecast import Forecast, read_forecast
from pyrecover.files.logs.log import Log
from pyrecover.files.logs.timeline import as_day
from pyrecover.files.situations.columns import Spelling
from pyrecover.files.situations.stock_file import StockFile
from pyrecover.solver.many import checked_options

_MORNING = Group("Today", sort_key=0.4)
_READING = Group("Reading the stocks and the forecast", sort_key=8.5)
_DECIDING = Group("What to decide", sort_key=0.5)

# A log that ends within this time of the calendar's date is a current export.
_FRESH = datetime.timedelta(31)
_ONE_DAY, _ONE_WEEK = datetime.timedelta(1), datetime.timedelta(7)


@Parameter(name="*")
@dataclass(kw_only=True)
class PlanFlags:
    stock: Annotated[Path | None, Parameter(group=_MORNING)] = None
    """A table by SKU with any of on_hand, returns_on_hand, on_order, target_fill_rate,
    discontinue_on, current_min and current_max. The table of costs may have them too."""
    forecast: Annotated[Path | None, Parameter(group=_MORNING)] = None
    """Demand by product and period, and perhaps returns, prices or line rates."""
    today: Annotated[str | None, Parameter(group=_MORNING)] = None
    """The day to plan from. By default the calendar's, or the day after a log that ends over a
    month from that."""
    control: Annotated[tuple[str, ...], Parameter(group=_DECIDING, show_default=False)] = ()
    """By default all: both lines may idle, and stock may be scrapped. With both, none is."""
    tol: Annotated[float, NUMBER, Parameter(group=_DECIDING)] = 1e-3
    """Relative accuracy of the profit."""
    stock_sheet: Annotated[str | None, Parameter(group=_READING)] = None
    """The sheet with the stocks, if a workbook has several."""
    forecast_sheet: Annotated[str | None, Parameter(group=_READING)] = None
    """The same for the forecast."""
    forecast_settings: Annotated[Path | None, Parameter(group=_READING)] = None
    """A TOML file that says how to read the forecast, as --settings does for a log."""

    @property
    def files(self) -> list[Path]:
        """What is read, and so must not be written."""
        return [path for path in (self.stock, self.forecast, self.forecast_settings) if path]

    @property
    def problem(self) -> ProblemFlags:
        return ProblemFlags(control=self.control or ("all",))

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `plan`."""
        return checked_options({"control": self.problem.controls, "tol": self.tol})

    def read_forecast(
        self, table: Path, product: ParamFlags, date_order: DateOrder | None
    ) -> Forecast | None:
        """Reads the forecast, and tells what it took."""
        if self.forecast is None:
            return None
        forecast = read_forecast(
            self.forecast,
            shared_keys=product.shared_keys(table),
            settings=self.forecast_settings,
            sheet=self.forecast_sheet,
            date_order=date_order,
            decimal=product.decimal,
            encoding=product.encoding,
        )
        tell("\n".join(forecast.summary()))
        return forecast

    def read_stock(
        self, catalogue: Catalogue, style: Spelling, encoding: str | None
    ) -> StockFile | None:
        if self.stock is None:
            return None
        return StockFile(self.stock, catalogue, style, sheet=self.stock_sheet, encoding=encoding)

    def first_day(self, log: Log | None, forecast: Forecast | None) -> tuple[datetime.date, str]:
        """The day to plan from, and why if it is a guess. Old files get a day of their own time."""
        now = datetime.date.today()
        if self.today is not None:
            return as_day("today", self.today), ""
        start = min(periods[0].start for periods in forecast.values()) if forecast else None
        if log is not None and abs(now - log.until) > _FRESH:
            if start and log.until < start <= log.until + _ONE_WEEK:
                return start, "the first day of the forecast"
            return log.until + _ONE_DAY, "the day after the log ends"
        if start and forecast and log is None and all(x[-1].end <= now for x in forecast.values()):
            return start, "the first day of the forecast, which has passed"
        return now, ""


#: The stand-in for flags that were left out.
COSTS_ALONE = PlanFlags()
