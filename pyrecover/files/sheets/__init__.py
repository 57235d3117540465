"""From a spreadsheet's bytes to columns of numbers."""
