"""A catalogue's results on disk: the journal, and the tables that come of it."""
