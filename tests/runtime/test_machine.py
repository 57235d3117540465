"""A box that would pass a container's limit on memory is refused before it is allocated."""

import pytest

import pyrecover as pr


def test_a_containers_limit(example, tmp_path, monkeypatch):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr("pyrecover.runtime.machine._CONTAINER_LIMITS", [limit])
    limit.write_text("max\n")
    assert pr.solve(example, truncation=(3000, 3000)).certified
    limit.write_text(f"{50 * 2**20}\n")
    with pytest.raises(pr.TooLargeError, match="memory"):
        pr.solve(example, truncation=(3000, 3000))
