import datetime
import itertools

import pytest

import pyrecover as pr
from pyrecover.files.readers.costs import read_costs


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a new file, and returns its path."""
    numbers = itertools.count()

    def save(content, suffix=".csv"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def costs_of(write):
    """Reads a table of costs per week. The paper's example gives the figures that it lacks."""

    def read(text="sku\nKTL-204\n007\n", **options):
        defaults = pr.Params.example().to_dict()
        return read_costs(write(text), **{"defaults": defaults, "time_unit": "week", **options})

    return read


@pytest.fixture
def entries():
    """A log's entries as ("2025-03-14", sku, units), by product and time."""

    def listed(log, form="%Y-%m-%d"):
        start = datetime.datetime.combine(log.since, datetime.time())
        return [
            (f"{start + datetime.timedelta(seconds=round(time * 86_400)):{form}}", sku, units)
            for sku, history in log.items()
            for time, units in zip(history.times, history.quantities.tolist(), strict=True)
        ]

    return listed
