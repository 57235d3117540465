"""Which files a run writes, and writing them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias

from pyrecover.catalogue.assessment import Wanted
from pyrecover.catalogue.findings import OK, WARNING
from pyrecover.catalogue.run import BatchRun
from pyrecover.catalogue.tables import (
    lookup_table,
    min_max_table,
    nested_table,
    only_in_log,
    policy_table,
)
from pyrecover.errors import InputError
from pyrecover.estimation.estimates import COLUMNS
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.writers.atomic import replacing
from pyrecover.files.writers.table_cells import Table
from pyrecover.files.writers.table_writer import SUFFIXES, write_in_place
from pyrecover.reports.html import Entry, Preface, require_reportable, write_report
from pyrecover.reports.workbook import ACTIONS, POLICIES, write_plan_workbook

_REPORT, _WORKBOOK, _NESTED, _FLAT = ".html", ".xlsx", ".jsonl", (".csv", ".tsv")
_LOOKUP, _ONLY_IN_LOG, _MIN_MAX = "lookup", "only-in-log", "min-max"

_Progress: TypeAlias = Callable[[float], object]


class Output:
    """The files that were named, and those beside the first whose format holds only one table."""

    def __init__(self, paths: Sequence[Path], *, lists_log: bool, is_plan: bool = False) -> None:
        self._named = {path: path.suffix.lower() for path in paths}
        self._lists_log, self._is_plan = lists_log, is_plan
        self._beside: dict[str, Path] = {}
        for path, suffix in self._named.items():
            if suffix not in (*SUFFIXES, _REPORT):
                raise InputError(
                    f"Cannot tell what to write to {path}. End its name in one of "
                    f"{', '.join(SUFFIXES)}, {_REPORT}."
                )
            if suffix in _FLAT and not is_plan:
                self._beside.setdefault(_LOOKUP, path.with_suffix(f".{_LOOKUP}{path.suffix}"))
            if suffix in (*_FLAT, _NESTED) and lists_log:
                name = path.with_suffix(f".{_ONLY_IN_LOG}{path.suffix}")
                self._beside.setdefault(_ONLY_IN_LOG, name)
        if is_plan:
            self._beside[_MIN_MAX] = paths[0].with_suffix(f".{_MIN_MAX}.csv")
        self.files = [*self._named, *self._beside.values()]
        self.journal = paths[0].with_name(f"{paths[0].name}.resume")

    def wanted(self, simple_rule: bool = True) -> Wanted:
        formats = set(self._named.values())
        return Wanted(
            simple_rule,
            lookup=formats != {_REPORT},
            page=_REPORT in formats,
            # It costs a second solve, which only the formats that people read are worth.
            idling=bool(formats & {_REPORT, _WORKBOOK}),
        )

    def require_room(self, catalogue: Catalogue) -> None:
        """Refuse, before they are solved, more products than a format can show."""
        if _REPORT in self._named.values():
            require_reportable(len(catalogue.products))

    def write(self, run: BatchRun, progress: _Progress, preface: Preface) -> None:
        """Replace the files. None is touched until all are complete."""
        # A plan lists only their rates, since a log may have many thousands.
        estimated = ("demand_rate", "return_rate", "time_unit") if self._is_plan else COLUMNS
        unmatched = only_in_log(run.job, estimated) if self._lists_log else Table([], [])
        beside = {
            _LOOKUP: lambda: lookup_table(run, progress),
            _ONLY_IN_LOG: lambda: unmatched,
            _MIN_MAX: lambda: min_max_table(run),
        }
        with ExitStack() as stack:
            for path, suffix in self._named.items():
                draft = stack.enter_context(replacing(path))
                if suffix == _REPORT:
                    width = len(unmatched.header) - len(estimated)
                    skus = ", ".join(" ".join(row[:width]) for row in unmatched.rows)
                    about = [*preface.about, *[f"Only in the log: {skus}"] * bool(skus)]
                    write_report(draft, _entries(run, progress), preface._replace(about=about))
                elif suffix == _WORKBOOK:
                    self._write_workbook(draft, run, progress, preface, unmatched)
                else:
                    write_in_place(
                        draft, policy_table(run) if suffix in _FLAT else nested_table(run)
                    )
            for name, path in self._beside.items():
                write_in_place(stack.enter_context(replacing(path)), beside[name]())

    def _write_workbook(
        self, path: Path, run: BatchRun, progress: _Progress, preface: Preface, unmatched: Table
    ) -> None:
        catalogue, layout = run.job.catalogue, ACTIONS if self._is_plan else POLICIES
        write_plan_workbook(
            path,
            policy_table(run, layout.largest_first),
            lookup_table(run, progress),
            own_columns=len(catalogue.header),
            key_columns=catalogue.key_columns,
            preface=preface,
            layout=layout,
            more={"Only in the log": unmatched} if unmatched.rows else {},
        )


def _entries(run: BatchRun, progress: _Progress) -> Iterator[Entry]:
    catalogue = run.job.catalogue
    for done, (product, result) in enumerate(run):
        progress(done / len(catalogue.products))
        details = [
            (catalogue.header[column], str(product.cells[column]))
            for column in catalogue.own_columns
            if product.cells[column] != "" and column not in catalogue.key_columns
        ]
        yield Entry(
            product.name,
            result.page,
            OK if result.status == WARNING and not result.concerns else result.status,
            result.concerns,
            details,
            product.inputs.origins if product.inputs else {},
            result.figures,
        )
