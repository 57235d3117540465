"""The profit as it is printed lies within the bounds as they are printed, and these still hold."""

import re
from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st

from pyrecover.policies.money import profit_sentence


@given(
    profit=st.floats(1, 1e9) | st.floats(-1e9, -1),
    below=st.sampled_from([0, 1e-9, 1e-6, 1e-3]),
    above=st.sampled_from([0, 1e-9, 1e-6, 1e-3]),
)
@example(profit=18805.435, below=0, above=6e-4)
def test_printed_bounds_hold_the_printed_profit(profit, below, above):
    low, high = profit - below * abs(profit), profit + above * abs(profit)
    problem = SimpleNamespace(criterion="discounted")
    earning = SimpleNamespace(
        problem=problem, profit=profit, profit_bounds=(low, high), certified=True
    )
    figures = re.findall(r"-?\d[\d.]*\d(?:e\+\d+)?|-?\d", profit_sentence(earning).replace(",", ""))
    shown, least, most = map(float, figures)
    assert least <= shown <= most
    assert least <= low + 1e-15 * abs(low)
    assert most >= high - 1e-15 * abs(high)
