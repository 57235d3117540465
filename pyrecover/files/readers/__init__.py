"""The readers of tables and parameter files.

One reader, `reader`, opens every kind of table. It is driven by a schema for each kind, which lists
the headings and the values that exports use, and stands in `schemas/` as TOML. The modules `costs`,
`sales`, `stock`, `forecast` and `times` then say what the rows mean.

All follow one rule: everything that could change a figure is accounted for. Where its meaning is
plain, the reader acts on it. Otherwise it stops, and shows the setting that would settle it.

The loops over all of a table's rows are in the extension `pyrecover.files._rows`.

`figures`, `log`, `product`, `settings`, `situation` and `vocabulary` do not load pandas.
"""
