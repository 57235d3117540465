"""Reading a table that a test writes as text."""

from pyrecover import Params
from pyrecover.files.catalogue import read_catalogue
from pyrecover.files.inputs import Reading

EXAMPLE = Params.example()


def reader(folder):
    """A function that saves a text in `folder` and reads it, filled in from the example."""

    def save_and_read(text, saved_as="utf-8", defaults=None, **options):
        (folder / "t.csv").write_bytes(text.encode(saved_as))
        defaults = EXAMPLE.to_dict() if defaults is None else defaults
        return read_catalogue(folder / "t.csv", Reading(defaults=defaults, **options))

    return save_and_read


def params(catalogue):
    return [product.params for product in catalogue.products]


def faults(catalogue):
    return {product.row: product.fault for product in catalogue.products if product.fault}
