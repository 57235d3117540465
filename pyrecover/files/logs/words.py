"""Words that hint at what a column or a value means.

They only decide whether a warning is given and which remedy it shows. No figure depends on them.
"""

import re

from pyrecover.files.keys import words_of

RETURNS = re.compile(
    r"(?i)return(?!able|ing)|refund|(?<![a-z])rma(?![a-z])|credit.?(note|memo)|^credit$|retour|"
    r"gutschrift|rückg|rücks|devol|rembours|\breso\b|repairs|\bcores\b"
)
#: Said of an order, where the others are said of a line of its own.
CAME_BACK = re.compile(r"(?i)(?<!is )(?<!is_)(returned|refunded|retourniert|devuelto)")
#: The start of a credit note's number.
CREDIT_NUMBER = re.compile(r"(?i)(c|cn|cm|cr|crn|r|ret|rtn|gs)[-/ ]?(?=\d)")
#: Heads a column that is filled in where a sale did not take place.
CALLED_OFF = re.compile(r"(?i)cancel|void|storn|annul|reject|deleted")
NO_SALE = re.compile(
    r"(?i)cancel|void|quot|draft|fail|reject|denied|declin|storn|annul|angebot|abandon|expired|"
    r"vendor|supplier|purchase|goods.receipt|transfer|adjust|scrap|internal|sample|"
    r"inter.?company|\b(open|test|lost|trash)\b"
)
#: What is said of a sale, or of a return, that took place.
DONE = re.compile(
    r"(?i)(wc-|sales? |customer )?(sales?|sold|order(ed)?|invoiced?|shipped|shipment|delivered|"
    r"delivery|completed?|paid|fulfilled|done|closed|received|posted|approved|accepted|confirmed|"
    r"dispatched|processing|submitted|locked|ok)?"
)
#: Movements that plainly have no customer. SAP numbers those that have one from 601 on.
NO_CUSTOMER = re.compile(
    r"(?i)^[1-57-9]\d\d$|purchas|^(goods.|item.)?receipt$|transfer|adj|stock|invent|produc|"
    r"manufact|consum|output|scrap|assembl|opening|count|write|bill|payment|fee|journal|"
    r"quot|estimate|einkauf|wareneingang|umlager"
)
PERIOD = re.compile(r"(?i)week|period|woche")
#: Heads quantities that add up those of earlier periods.
RUNNING_TOTAL = re.compile(r"(?i)(?<![a-z])([ymq]td|cum|kum)(?![a-z])|[ck]umul|running|to.date")

QUANTITY = {"quantity", "qty", "units", "pieces", "pcs", "menge", "anzahl", "cantidad", "quantité"}
LEVEL = {"balance", "hand", "available", "remaining", "in", "opening", "closing", "min", "max"}
PACK = {"factor", "conversion", "multiplier", "per", "pack", "case", "carton", "box", "faktor"}
MONEY = {"amount", "total", "value", "price", "revenue", "net", "sales", "betrag", "umsatz"}
#: These head a column that says what a line is, however few lines there are.
STATUS = {"status", "type", "kind", "category"}
#: Why a return came, or in what state, which does not change that it came.
REASON = {"reason", "disposition", "condition", "resolution", "grund", "defect"}
NUMBERING = {"id", "no", "nr", "number", "code", "key", "ref"}
LINE_NUMBER = {"line", "lineno", "position", "pos", "item"}
#: Free text, in which someone may have noted a return.
_REMARKS = {"note", "comment", "memo", "remark", "bemerkung"}

# Of the customer, the product, the price, the delivery and the calendar.
_DESCRIPTIVE = set(
    re.findall(
        r"\w+",
        """
        customer client buyer account kunde company name email phone address street city town state
        province county country land region territory zip postcode postal segment industry gender
        age market rep salesperson salesman seller agent employee user people person manager
        channel marketplace product item article material sku description bezeichnung title brand
        category subcategory family group department class colour color size weight model variant
        style manufacturer vendor supplier barcode ean upc asin price cost amount total subtotal
        value revenue profit margin discount tax vat currency terms incoterms promotion
        coupon party preis betrag umsatz
        shipping ship billing carrier freight priority tracking date time day weekday week month
        quarter year datum line position pos row unnamed index text note comment memo
        readme info about legend
        """,
    )
)
_DESCRIPTIVE_START = ("kunde", "artikel", "produ", "client")


def describes(heading: str) -> bool:
    """Whether a column or a sheet plainly tells of something else than what a line is."""
    words = _singular_too(heading)
    if "status" in words:
        return "customer" in words
    if words & STATUS and words & (LINE_NUMBER | {"row"}):  # such as SAP's item category
        return False
    is_compound = any(word.startswith(_DESCRIPTIVE_START) for word in words)
    return is_compound or bool(words & _DESCRIPTIVE) or words in ({"sale", "sales"}, {"stock"})


def is_remark(heading: str) -> bool:
    return bool(_singular_too(heading) & _REMARKS)


def _singular_too(heading: str) -> set[str]:
    return {form for word in words_of(heading) for form in (word, word.removesuffix("s"))}
