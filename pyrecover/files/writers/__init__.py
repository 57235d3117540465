"""Writing tables of results, so that a file is replaced whole or not at all."""
