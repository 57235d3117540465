"""One reader for each format of workbook."""
