"""Tables as people save them give the same products as clean ones, or a message with the place."""

import pytest

from pyrecover import InputError
from pyrecover.errors import PyrecoverWarning
from pyrecover.files.sheets.grid import MAX_ROWS
from tests.files.tables import EXAMPLE, faults, params, reader

CLEAN = "sku,demand_rate,price,interest_rate\n00123,0.7,1200.5,0.1\nB7,2.125,1500,0.05\n"
EXPECTED = [
    EXAMPLE.replace(demand_rate=0.7, price=1200.5, interest_rate=0.1),
    EXAMPLE.replace(demand_rate=2.125, price=1500, interest_rate=0.05),
]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "old Mac": CLEAN.replace("\n", "\r"),
    "title": "Plan; 2024; draft\nPrice,net\n\n" + CLEAN,
    "empty rows and columns": ",,,\n," + CLEAN.replace("\n", ",\n,,,,,\n  \n,"),
    "delimiter after each row": CLEAN.replace("1\n", "1,\n").replace("5\n", "5,\n"),
    "header again": CLEAN.replace("B7", "SKU,Demand Rate,Price,Interest Rate\nB7"),
    "symbols": CLEAN.replace("demand_rate,price,interest_rate", "λ₁,R,Alpha"),
    "US": 'SKU, Demand Rate ,PRICE,interest-rate\n00123,.7,"$1,200.50",10%\nB7,2.125,"$1,500",5%',
    "German": "sku;lambda1;R;α\n00123;0,7;1.200,50 €;10 %\nB7;2,125;1.500 €;5 %",
    "units": "sku,Demand rate (per week),Price [€],Interest rate (% per week)\n"
    "00123,0.7,1200.5,10\nB7,2.125,1500,5%",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("saved_as", ["utf-8-sig", "utf-16"])
def test_forms_that_mean_the_same(read, form, saved_as):
    catalogue = read(FORMS[form], saved_as)
    assert params(catalogue) == EXPECTED
    assert len(catalogue.header) == 4
    assert [p.cells[catalogue.key_columns[0]] for p in catalogue.products] == ["00123", "B7"]


def test_a_guessed_code_page_is_announced_and_can_be_stated(read):
    text = CLEAN.replace("B7", "Café")
    with pytest.warns(PyrecoverWarning, match="read as cp1252"):
        assert read(text, "cp1252").products[1].cells[0] == "Café"
    assert read(text, "cp850", encoding="cp850").products[1].cells[0] == "Café"


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    catalogue = read('Title\n\nsku,price\n"two\nlines",5\n\nC,x\n')
    assert [product.row for product in catalogue.products] == [4, 6]
    assert catalogue.products[0].cells[0] == "two\nlines"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,,5,", "column B (demand_rate), it is empty"),
        ("X,1", "column C (price), it is empty"),
        ("X,n/a,5,", "column B (demand_rate), 'n/a' is not a number"),
        ("X,1,-5,", "column C (price), price is -5.0, which is negative"),
        ('X,1,"1,234",', "column C (price), '1,234' is ambiguous"),
        ("X,1,1,234,", "5 cells, and the header has 4"),
        ("X,$1,€5,", "mixes $ and €"),
    ],
)
def test_a_bad_row_spoils_no_other(read, row, cause):
    catalogue = read(f"sku,demand_rate,price,note\nA,1,5,\n{row}\nB,2,6,\n")
    assert list(faults(catalogue)) == [3]
    assert cause in faults(catalogue)[3]
    assert [product.price for product in params(catalogue) if product] == [5, 6]


def test_stray_quotes_swallow_no_rows(read):
    catalogue = read('sku,price\n"Big box,1\n12" ruler,2\n"A" grade,3\n"x, y" ,4\n"open,5\nZ,6\n')
    assert [(p.cells[0], p.params.price) for p in catalogue.products] == [
        *[('"Big box', 1), ('12" ruler', 2), ('"A" grade', 3), ("x, y", 4), ('"open', 5), ("Z", 6)]
    ]


def test_a_column_settles_its_decimal_mark_before_the_file_does(read):
    catalogue = read("lambda1;price\n0,5;1.25\n1,125;1,125\n")
    assert params(catalogue)[1] == EXAMPLE.replace(demand_rate=1.125, price=1125)


def test_a_stated_decimal_mark_settles_what_nothing_else_does(read):
    assert "ambiguous" in faults(read("sku;price\nA;1.234"))[2]
    assert params(read("sku;price\nA;1.234", decimal="comma"))[0].price == 1234
    assert params(read("sku,price\nA,1.234"))[0].price == 1.234


def test_shared_values_win_and_say_so(read):
    with pytest.warns(PyrecoverWarning, match="win over the table's own interest_rate"):
        catalogue = read(CLEAN, shared={"discount_factor": 0.9, "salvage_value": 1})
    assert params(catalogue) == [p.replace(beta=0.9, S=1) for p in EXPECTED]


def test_each_row_may_discount_in_its_own_way(read):
    catalogue = read("beta,alpha\n0.9,\n,0.1\n0.9,0.1")
    assert params(catalogue)[:2] == [EXAMPLE.replace(beta=0.9), EXAMPLE.replace(alpha=0.1)]
    assert "only one" in faults(catalogue)[4]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("price,return_rate\n5,30%", "not as a share"),
        ("price,demnad rate\n5,3", "'demnad rate' is demand_rate"),
        ("price,mu1,weight\n5,3", "Row 2 has fewer cells"),
        ("price,mu1,alpha\n5,3", "Row 2 has fewer cells"),
        ("price (per pallet)\n5", "'pallet' in the heading is not understood"),
        ("price,lambda1 (per shift)\n5,3", "'shift' in the heading is not understood"),
        ("price,lambda1 (52 week avg)\n5,3", "'52 week' in the heading is not understood"),
        ("price,salvage value\n5,-", "'-' is read as 0"),
        ("price,mu1,Basis\n5,1,per day\n5,1,weekly", "Nothing is converted by column C"),
        ("price,time unit\n5,shift", "Nothing is converted by column B"),
        ("price,lambda1 (per day),mu1 (per hour)\n5,3,1", "24 hours"),
        ("price,lambda1 (per working day),alpha (p.a.)\n5,3,0.1", "--days-per-year"),
    ],
)
def test_doubts_are_raised(read, text, doubt):
    with pytest.warns(PyrecoverWarning, match=doubt):
        assert params(read(text))[0].price == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x\nsku,Price,R\nA,1,2", r"row 2, column B \(Price\) and column C \(R\) both give price"),
        ("price (per week)\n1", "price has none"),
        ("beta (per year)\n0.9", "per event"),
        ("lambda1 (per day per week)\n1", "both day and week"),
        ("lambda1 (per shift),alpha (p.a.)\n1,0.1", r"column A .* is not understood"),
        ("lambda1 (per day),mu1\nper week,per week\n1,2", "two different units"),
        ("price,mu1 (per day)\n1,2\nprice,mu1 (per week)\n2,1", "Row 3 is a second header"),
        (",€000\nsku,price\nA,1", "multiple or a fraction"),
        ("price,mu1\nEUR,1000 pcs/day\n1,1", "multiple or a fraction"),
        ("price (per 100)\n1", "multiple or a fraction"),
        ("price (€000)\n1", "multiple or a fraction"),
        ("price,mu1\n1,2\nmu1,price\n2,1", "Row 3 is a second header"),
        ("a,b\n1,2", "None of the first 100 rows is a header"),
        ("price,mu1\n", "no product below the header"),
        ("\n \n", "The table is empty"),
    ],
)
def test_tables_that_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_missing_columns_are_listed_with_their_likely_matches(read):
    with pytest.raises(InputError, match="no column for demand_rate, return_rate, ") as refusal:
        read("price,Sales,Retrun rate,Zeit\n1,2,3,4", defaults={})
    assert '--column demand_rate="Sales"' in str(refusal.value)
    assert '--column return_rate="Retrun rate"' in str(refusal.value)
    assert "'Zeit'" in str(refusal.value)


def test_currencies_must_agree_unless_one_sign_serves_both(read):
    assert "mixes $ and €" in faults(read("price ($),salvage value (EUR)\n1,1"))[2]
    assert "mixes CAD and USD" in faults(read("price (USD),salvage value (CAD)\n1,1"))[2]
    assert not faults(read("price (CAD),salvage value\n5,$1"))


def test_a_name_wins_over_a_synonym_and_a_mapping_over_both(read):
    text = "Unit price,price,Preis,Price per kg\n1,2,3,4"
    assert params(read("Unit price\n1"))[0].price == 1
    assert params(read("Unit price,price\n1,2"))[0].price == 2
    catalogue = read(text, columns={"price": "preis"})
    assert (params(catalogue)[0].price, catalogue.own_columns) == (3, [0, 1, 3])
    assert params(read(text, columns={"price": "A"}))[0].price == 1
    with pytest.raises(InputError, match="Did you mean 'Preis'"):
        read(text, columns={"price": "Preiss"})


def test_a_table_may_have_only_mapped_headings_whose_units_count(read):
    columns = {"demand_rate": "Absatz", "interest_rate": "Zins", "sku": "Nr"}
    [row] = read("Text;Nr;Absatz (pro Woche);Zins % p.a.\nx;7;3;36,5", columns=columns).products
    assert (row.sku, row.params.demand_rate) == ("7", 3)
    assert row.params.interest_rate == pytest.approx(0.007)


def test_of_two_synonyms_neither_is_taken(read):
    with pytest.warns(PyrecoverWarning, match="'Unit price' or 'Selling price' is price"):
        assert params(read("mu1,Unit price,Selling price\n1,2,3"))[0].price == EXAMPLE.price


def test_a_title_gives_no_unit_to_the_price_below_it(read):
    assert params(read("Figures per week\nprice,mu1\n5,1")) == [EXAMPLE.replace(R=5, mu1=1)]


@pytest.mark.parametrize(("upper", "lower"), [("", "price"), ("price", ""), ("price", "price")])
def test_two_rows_may_name_a_column_together(read, upper, lower):
    [row] = read(f"sku,{upper},Holding cost,Holding cost\n,{lower},new,returns\nA,5,3,2").products
    assert (row.sku, row.params) == ("A", EXAMPLE.replace(R=5, h1=3, h2=2))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("stock,Item no.,price\n5,A,1\n6,B,2", ["A", "B"]),
        ("Nr,Text,Bestand,price\n1,x,5,1\n1,y,6,2\n2,x,7,4", ["1 x", "1 y", "2 x"]),
        ("Material,Typ,price\nsteel,A,1\nsteel,B,2\nsteel,C,4", ["A", "B", "C"]),
        ("price\n1\n2", ["", ""]),
    ],
)
def test_products_are_told_apart_by_names_and_not_by_figures(read, text, keys):
    assert [product.key for product in read(text).products] == keys


def test_a_product_without_figures_fails_where_a_remark_is_passed_over(read):
    rows = "Garden\nK-1,Saw,1,5\nK-2\nX,Hoe,,\nY,Axe,n/a,n/a\nK-3,Saw,2,6\nPrinted by:,me\nPage 1"
    with pytest.warns(PyrecoverWarning, match="passed over: rows 2, 8, 9"):
        assert list(faults(read(f"sku,name,lambda1,price\n{rows}"))) == [4, 5, 6]


@pytest.mark.parametrize("rows", ['B,",x,2\nC,",x,4', 'B,",x,2\nC,x,",4', 'B,",",2\nC,12",x,4'])
def test_ditto_marks_join_neither_rows_nor_cells(read, rows):
    assert [p.price for p in params(read(f"sku,a,b,price\nA,x,x,1\n{rows}"))] == [1, 2, 4]


def test_a_web_page_with_spans_and_a_code_page(read):
    page = (
        '<html><meta charset="windows-1250"><table><tr><td>Menu<td><table><tr><th>sku<th>price'
        "<th>mu1<tr><td rowspan=2>Řez &amp; co<td>1<td>2<tr><td colspan=2>3</table></table>"
    )
    with pytest.warns(PyrecoverWarning, match="more than once"):
        products = read(page, "cp1250").products
    figures = [(p.sku, p.params.price, p.params.manufacturing_rate) for p in products]
    assert figures == [("Řez & co", 1, 2), ("Řez & co", 3, 3)]
    with pytest.raises(InputError, match="XML Spreadsheet 2003"):
        read('<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">')


def test_too_many_rows(read):
    with pytest.raises(InputError, match="limit of 500,000 rows"):
        read("price\n" + "1\n" * (MAX_ROWS + 200))


def test_a_scrap_value_is_the_salvage_value_also_beside_a_clearance_value(tmp_path):
    table = reader(tmp_path)("sku,Scrap value,Clearance value,Shelf limit\nA,3,50,8\nB,4,,\n")
    assert [(p.salvage_value, p.clearance_value, p.shelf_limit) for p in params(table)] == [
        (3, 50, 8),
        (4, None, None),
    ]
