"""Writing tables of results, so that files are replaced whole or not at all."""

from pyrecover.files.writers.atomic import replacing, require_outputs, write_failure, write_files
from pyrecover.files.writers.cells import Table, plain_value
from pyrecover.files.writers.tables import SUFFIXES, write_delimited, write_in_place, write_table

__all__ = [
    "SUFFIXES",
    "Table",
    "plain_value",
    "replacing",
    "require_outputs",
    "write_delimited",
    "write_failure",
    "write_files",
    "write_in_place",
    "write_table",
]
