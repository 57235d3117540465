"""Random products with any mix of features, small enough for a direct solve."""

from hypothesis import strategies as st

from tests.cases import small_products


def _hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


_purchase = st.fixed_dictionaries(
    {
        "purchase_lot": st.integers(1, 4),
        "purchase_cost": _hundredths(1, 12),
        "purchase_fixed_cost": _hundredths(0, 6),
        "lead_time": _hundredths(0.3, 2),
        "lead_time_stages": st.integers(1, 2),
    }
)
_others = st.fixed_dictionaries(
    {},
    optional={
        "demand_batch": _hundredths(1, 2),
        "return_batch": _hundredths(1, 2),
        "remanufacturing_yield": _hundredths(0, 1),
        "manufacturing_stages": st.integers(1, 2),
        "remanufacturing_stages": st.integers(1, 2),
    },
)

_of_stores = st.fixed_dictionaries(
    {},
    optional={
        "clearance_value": _hundredths(-2, 8),
        "lost_sale_cost": _hundredths(0, 15),
        "shelf_limit": st.integers(4, 8),
        "return_limit": st.integers(0, 5),
    },
)

plants = st.builds(
    lambda params, purchase, others: params.replace(**purchase, **others),
    small_products,
    st.just({}) | _purchase,
    _others,
).filter(lambda params: params.features)

#: With any mix of a clearance value, a cost of lost sales and limits as well.
stores = st.builds(
    lambda params, changes: params.replace(**changes), small_products | plants, _of_stores
)
