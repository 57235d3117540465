"""SHIM."""

from pyrecover.estimation.allowances import with_allowances


def with_headroom(params, found):
    return with_allowances(params, found)[0]
