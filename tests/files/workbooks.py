"""One sheet with every look that matters, and writers of workbooks that no library makes.

`samples/looks.xls` and `samples/looks.ods` are `write_looks` as LibreOffice 7 saves it.
"""

import datetime
import struct
import zipfile

import xlsxwriter

HEADER = ["sku", "demand_rate", "price", "salvage_value", "interest_rate", "note"]
#: A cell is a value, or a value and its format. Text that starts with = is a formula worth 0.
ROWS = [
    [(101, "00000"), (12, '0" per week"'), (129.5, "[$€-407]0.00"), 6, (0.002, "0.0%"), "a"],
    [(7, '"K-"000'), (0.3, "0%"), (90, "[$$-409]0.00"), (4, '0.00" €"'), None, "mixed"],
    ["H", 3, "#DIV/0!", 5, None, "hidden"],
    ["F", 3, (2500, '0.0,"k"'), "=1-1", 0.001, "formula"],
]
MERGE = (1, 4, 3, 4)
HIDDEN_ROW, HIDDEN_COLUMN = 3, 3


def cells_of_looks():
    for row, cells in enumerate([HEADER, *ROWS]):
        for column, cell in enumerate(cells):
            if cell is not None:
                yield row, column, *(cell if isinstance(cell, tuple) else (cell, ""))


def write_looks(path):
    with xlsxwriter.Workbook(path) as book:
        book.calc_on_load = False
        sheet = book.add_worksheet("Data")
        sheet.merge_range(*MERGE, "", book.add_format())
        for row, column, value, code in cells_of_looks():
            if value == "#DIV/0!":
                sheet.write_formula(row, column, "=1/0", None, value)
            else:
                sheet.write(row, column, value, book.add_format({"num_format": code}))
        sheet.set_row(HIDDEN_ROW, None, None, {"hidden": True})
        sheet.set_column(HIDDEN_COLUMN, HIDDEN_COLUMN, None, None, {"hidden": True})
        old = book.add_worksheet("Old")
        old.write_row(0, 0, HEADER)
        old.write_row(1, 0, ["O", 1, 2, 1, 0.1, True])
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        old.write_row(2, 0, ["D", 1, 2, 1, 0.1])
        old.write_datetime(2, 5, datetime.date(2024, 5, 1), day)
        old.hide()
    return path


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def rewritten(path, name, change):
    """The archive at `path`, with `change` applied to the text of one part."""
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    changed = change(parts[name].decode())
    assert changed != parts[name].decode()
    return write_zip(path, parts | {name: changed})


def write_ods(path, rows):
    """`rows` is XML, in which t: is the table's namespace, o: the office's and x: the text's."""
    spaces = {"t": "table", "o": "office", "x": "text"}
    declared = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in spaces.items()
    )
    content = (
        f'<o:document-content {declared}><o:body><o:spreadsheet><t:table t:name="Data">{rows}'
        "</t:table></o:spreadsheet></o:body></o:document-content>"
    )
    return write_zip(path, {"content.xml": content})


def _record(kind, body=b""):
    def varying(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varying(number >> 7)
        )

    return varying(kind) + varying(len(body)) + body


def _string(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_cell(column, style, value):
    start = struct.pack("<2I", column, style)
    if value == "#DIV/0!":
        return _record(3, start + b"\x07")
    if isinstance(value, str) and value.startswith("="):  # the formula is the constant 0
        return _record(9, start + struct.pack("<dHIBHI", 0, 0, 3, 0x1E, 0, 0))
    if isinstance(value, str):
        return _record(6, start + _string(value))
    return _record(5, start + struct.pack("<d", value))


def write_xlsb(path, cells):
    """`cells` are (row, column, value, format). The merge and hidden parts are those above."""
    cells = list(cells)
    codes = list(dict.fromkeys(["", *(code for *_, code in cells)]))
    formats = (struct.pack("<H", 164 + i) + _string(x or "General") for i, x in enumerate(codes))
    count = struct.pack("<I", len(codes))
    styles = [_record(278), _record(615, count), *(_record(44, x) for x in formats), _record(616)]
    styles += [_record(617, count)]
    styles += [_record(47, struct.pack("<2H12x", 0, 164 + i)) for i in range(len(codes))]
    styles += [_record(618), _record(279)]

    hidden = struct.pack("<4IH", HIDDEN_COLUMN, HIDDEN_COLUMN, 2560, 0, 1)
    sheet = [_record(129), _record(148, struct.pack("<4I", 0, 4, 0, 5))]
    sheet += [_record(390), _record(60, hidden), _record(391), _record(145)]
    for row in dict.fromkeys(cell[0] for cell in cells):
        sheet += [
            _record(0, struct.pack("<2IH3BI", row, 0, 300, 0, 16 * (row == HIDDEN_ROW), 0, 0))
        ]
        sheet += [_xlsb_cell(c, codes.index(code), x) for r, c, x, code in cells if r == row]
    top, left, bottom, right = MERGE
    sheet += [_record(146), _record(177, struct.pack("<I", 1))]
    sheet += [
        _record(176, struct.pack("<4I", top, bottom, left, right)),
        _record(178),
        _record(130),
    ]

    listed = _record(156, struct.pack("<2I", 0, 1) + _string("rId1") + _string("Data"))
    book = [_record(131), _record(143), listed, _record(144), _record(132)]
    return write_zip(
        path,
        {
            "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/'
            'content-types"><Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.'
            'binary.macroEnabled.main"/></Types>',
            "_rels/.rels": _links(officeDocument="xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": _links(worksheet="worksheets/s.bin", styles="styles.bin"),
            "xl/styles.bin": b"".join(styles),
            "xl/worksheets/s.bin": b"".join(sheet),
        },
    )


def _links(**targets):
    site = "http://schemas.openxmlformats.org"
    links = (
        f'<Relationship Id="rId{number}" Type="{site}/officeDocument/2006/relationships/{kind}" '
        f'Target="{target}"/>'
        for number, (kind, target) in enumerate(targets.items(), 1)
    )
    return (
        f'<Relationships xmlns="{site}/package/2006/relationships">{"".join(links)}</Relationships>'
    )
