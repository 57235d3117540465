"""What people read: the text of `solve`, the workbook and the HTML report."""
