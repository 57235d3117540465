"""Working through a catalogue, with each result in the journal as soon as it exists."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from pyrecover import __version__
from pyrecover.batch.assessment import FAILED, Assessment, assess
from pyrecover.batch.journal import Journal
from pyrecover.files.catalogue import Catalogue, Product
from pyrecover.model.params import FIELDS, Params
from pyrecover.runtime.parallel import map_unordered
from pyrecover.solver.many import share_cores


class BatchRun:
    """A result is filed under all that decides it. So rows may move, and a changed row is new."""

    def __init__(
        self, catalogue: Catalogue, options: Mapping[str, Any], journal: Journal, resume: bool
    ) -> None:
        self.catalogue, self._options, self._journal = catalogue, options, journal
        decisive = sorted((name, value) for name, value in options.items() if name != "threads")
        self._settings = f"{__version__} {decisive}"
        self._left: dict[str, Params] = {}
        #: The number of rows whose results an earlier run left.
        self.reused = 0
        for product in catalogue.products:
            if product.params is None:
                continue
            key = self._key(product.params)
            # A failure may have been for want of memory, so it gets another try.
            if resume and key in journal and journal[key]["status"] != FAILED:
                self.reused += 1
            else:
                self._left[key] = product.params

    def solve(self, executor: Executor | None, progress: Callable[[float], object]) -> None:
        keys, products = list(self._left), list(self._left.values())
        options, workers = share_cores(self._options, len(products))
        results = map_unordered(partial(assess, **options), products, executor, workers)
        with closing(results):
            for done, (index, assessment) in enumerate(results, 1):
                self._journal.add(keys[index], assessment._asdict())
                progress(done / len(products))

    def __iter__(self) -> Iterator[tuple[Product, Assessment]]:
        """Each row with its result, in the table's order, read back from disk one at a time."""
        for product in self.catalogue.products:
            if product.params is None:
                yield product, Assessment(FAILED, product.fault)
            else:
                yield product, Assessment(**self._journal[self._key(product.params)])

    def _key(self, params: Params) -> str:
        values = [getattr(params, field) for field in FIELDS]
        return hashlib.blake2b(f"{self._settings} {values}".encode(), digest_size=16).hexdigest()
