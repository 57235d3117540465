"""`read_forecast`."""

from typing import Any

from pyrecover.files.inputs import warn_of
from pyrecover.files.keys import SharedKeys
from pyrecover.files.logs.forecast_periods import DatedPeriod, Forecast
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.text import PathLike
from pyrecover.runtime.polars_guard import with_polars

__all__ = ["DatedPeriod", "Forecast", "read_forecast"]


def read_forecast(
    source: Any,
    *,
    shared_keys: SharedKeys | None = None,
    settings: PathLike | None = None,
    **options: Any,
) -> Forecast:
    """Read totals by period, as `read_log` does and with its options, but of the time ahead.

    Units need not be whole, and columns that are named as parameters give those for each period.
    """
    reading = LogOptions.of(options, settings, shared_keys=shared_keys, is_forecast=True)
    forecast = with_polars(_read, source, reading)
    warn_of(forecast.warnings)
    return forecast


def _read(source: Any, reading: LogOptions) -> Forecast:
    from pyrecover.files.logs.forecast_lines import forecast_of  # loads Polars

    return forecast_of(source, reading)
