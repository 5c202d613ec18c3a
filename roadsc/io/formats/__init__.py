"""A reader for each format of tables. Each gives a `Sheet` of raw cells."""
