"""Writing tables of results, so that files are replaced whole or not at all."""

from pyrecover.files.writers.atomic import replacing as replacing
from pyrecover.files.writers.atomic import require_outputs as require_outputs
from pyrecover.files.writers.atomic import write_files as write_files
from pyrecover.files.writers.atomic import writing_to as writing_to
from pyrecover.files.writers.cells import Table as Table
from pyrecover.files.writers.cells import plain_value as plain_value
from pyrecover.files.writers.tables import SUFFIXES as SUFFIXES
from pyrecover.files.writers.tables import write_delimited as write_delimited
from pyrecover.files.writers.tables import write_in_place as write_in_place
from pyrecover.files.writers.tables import write_table as write_table
