import datetime

import pytest

import pyrecover as pr


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def read(write):
    """Reads text as a log, and checks that every line is accounted for."""

    def read_text(content, **options):
        log = pr.read_log(write(content), **options)
        assert log.lines == len(log.quantities) + sum(log.left_out.values())
        return log

    return read_text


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
