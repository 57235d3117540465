"""Which files a batch writes, and writing them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from pyrecover.batch.assessment import Wanted
from pyrecover.batch.run import BatchRun
from pyrecover.batch.tables import lookup_table, nested_table, only_in_log, policy_table
from pyrecover.errors import InputError
from pyrecover.files.atomic import replacing
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.table_cells import Table
from pyrecover.files.table_writer import SUFFIXES, write_in_place
from pyrecover.reports.html import Entry, require_reportable, write_report
from pyrecover.reports.workbook import write_plan_workbook

_REPORT = ".html"
_LOOKUP, _ONLY_IN_LOG = "lookup", "only-in-log"


class Output:
    """The file that was named, and those beside it if its format holds only one table."""

    def __init__(self, path: Path, *, lists_log: bool) -> None:
        self.path, self._format, self._lists_log = path, path.suffix.lower(), lists_log
        if self._format not in (*SUFFIXES, _REPORT):
            raise InputError(
                f"Cannot tell what to write to {path}. End its name in one of "
                f"{', '.join(SUFFIXES)}, {_REPORT}."
            )
        needs_file = {
            _LOOKUP: self._format in (".csv", ".tsv"),
            _ONLY_IN_LOG: lists_log and self._format in (".csv", ".tsv", ".jsonl"),
        }
        self._beside = {
            name: path.with_suffix(f".{name}{path.suffix}")
            for name in needs_file
            if needs_file[name]
        }
        self.files = [path, *self._beside.values()]
        self.journal = path.with_name(f"{path.name}.resume")

    def wanted(self, simple_rule: bool) -> Wanted:
        is_report = self._format == _REPORT
        return Wanted(simple_rule, lookup=not is_report, page=is_report)

    def require_room(self, catalogue: Catalogue) -> None:
        """Refuse, before they are solved, more products than the format can show."""
        if self._format == _REPORT:
            require_reportable(len(catalogue.products))

    def write(
        self, run: BatchRun, progress: Callable[[float], object], title: str, about: Sequence[str]
    ) -> None:
        """Replace the files. None is touched until all are complete."""
        catalogue = run.job.catalogue
        unmatched = only_in_log(run.job) if self._lists_log else Table([], [])
        with ExitStack() as stack:
            main = stack.enter_context(replacing(self.path))
            if self._format == _REPORT:
                skus = ", ".join(row[0] for row in unmatched.rows)
                about = [*about, f"Only in the log: {skus}"] if skus else about
                entries = _entries(run, progress)
                write_report(main, entries, title=title, time_unit=catalogue.time_unit, about=about)
            elif self._format == ".xlsx":
                write_plan_workbook(
                    main,
                    policy_table(run),
                    lookup_table(run, progress),
                    own_columns=len(catalogue.header),
                    key_columns=catalogue.key_columns,
                    time_unit=catalogue.time_unit,
                    about=about,
                    more={"Only in the log": unmatched} if unmatched.rows else {},
                )
            else:
                is_flat = _LOOKUP in self._beside
                write_in_place(main, policy_table(run) if is_flat else nested_table(run))
            for name, path in self._beside.items():
                table = lookup_table(run, progress) if name == _LOOKUP else unmatched
                write_in_place(stack.enter_context(replacing(path)), table)


def _entries(run: BatchRun, progress: Callable[[float], object]) -> Iterator[Entry]:
    catalogue = run.job.catalogue
    for done, (product, result) in enumerate(run):
        progress(done / len(catalogue.products))
        details = [
            (catalogue.header[column], str(product.cells[column]))
            for column in catalogue.own_columns
            if product.cells[column] != "" and column not in catalogue.key_columns
        ]
        message = " ".join(filter(None, [result.message, result.figures.get("log_notes")])) or None
        origins = product.inputs.origins if product.inputs else {}
        yield Entry(product.name, result.page, result.status, message, details, origins)
