"""Tables as people save them give the same products as clean ones, or a message with the place."""

import pytest

from pyrecover import InputError, Params
from pyrecover.errors import PyrecoverWarning
from pyrecover.files.catalogue import read_catalogue
from pyrecover.files.sheets.grid import MAX_ROWS

EXAMPLE = Params.example()
CLEAN = "sku,demand_rate,price,interest_rate\n00123,0.7,1200.5,0.1\nB7,2.125,1500,0.05\n"
EXPECTED = [
    EXAMPLE.replace(demand_rate=0.7, price=1200.5, interest_rate=0.1),
    EXAMPLE.replace(demand_rate=2.125, price=1500, interest_rate=0.05),
]


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, saved_as="utf-8", defaults=None, **options):
        (tmp_path / "t.csv").write_bytes(text.encode(saved_as))
        defaults = EXAMPLE.to_dict() if defaults is None else defaults
        return read_catalogue(tmp_path / "t.csv", defaults=defaults, **options)

    return save_and_read


def params(catalogue):
    return [product.params for product in catalogue.products]


def faults(catalogue):
    return {product.row: product.fault for product in catalogue.products if product.fault}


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
    assert [p.cells[catalogue.key_column] for p in catalogue.products] == ["00123", "B7"]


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


def test_a_total_is_left_out_but_a_product_named_total_is_not(read):
    with pytest.warns(PyrecoverWarning, match="Row 4 is the total"):
        assert len(read("sku,price\nA,5\nB,6\nTotal,11").products) == 2
    assert len(read("sku,price\nA,5\nB,6\nTotal,7").products) == 3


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
    ],
)
def test_doubts_are_raised(read, text, doubt):
    with pytest.warns(PyrecoverWarning, match=doubt):
        assert params(read(text))[0].price == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x\nsku,Price,R\nA,1,2", r"row 2, column B \(Price\) and column C \(R\) both give price"),
        ("demand rate / day,interest rate (p.a.)\n1,0.1", "differ in their unit of time"),
        ("price ($),salvage value (EUR)\n1,1", "differ in their currency"),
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


def test_missing_columns_are_listed_with_their_likely_spelling(read):
    with pytest.raises(InputError, match=r"no column for return_rate, .*'Returns rate' is return_"):
        read("demand_rate,Returns rate\n1,2", defaults={})


def test_too_many_rows(read):
    with pytest.raises(InputError, match="limit of 500,000 rows"):
        read("price\n" + "1\n" * (MAX_ROWS + 200))
