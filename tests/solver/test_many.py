"""`solve_many` gives what `solve` would, in order, wherever the work is done."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

from pyrecover import ConvergenceWarning, InputError, Params, PyrecoverWarning, solve_many

EXAMPLE = Params.example()
# Profits from policy iteration with a sparse direct solve, by another program.
CASES = [
    (EXAMPLE.replace(discount_factor=0.9999), 258492.692016),
    (EXAMPLE, 1991.36525029),
    (EXAMPLE.replace(discount_factor=0.5).to_dict(), -7.31370701335),
    (EXAMPLE.replace(return_rate=0), 1044.60886463),
]


@pytest.fixture(scope="module", params=["default", "threads", "processes"])
def executor(request):
    if request.param == "default":
        yield None
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_solutions_come_in_order(executor):
    shares = []
    solutions = solve_many((p for p, _ in CASES), executor=executor, progress=shares.append)
    assert [s.profit for s in solutions] == pytest.approx([p for _, p in CASES], rel=1e-8)
    assert shares == [0.25, 0.5, 0.75, 1]


def test_options_reach_the_workers(executor):
    [solution] = solve_many([EXAMPLE], executor=executor, control=["manufacturing"])
    assert solution.profit == pytest.approx(2122.37618969, rel=1e-8)


def test_warnings_come_back_with_their_product(executor):
    options = {"method": "value_iteration", "max_iterations": 2}
    with pytest.warns(UserWarning, match="^(one|two): ") as caught:
        solve_many([EXAMPLE] * 2, executor=executor, labels=["one", "two"], **options)
    stopped = [str(w.message)[:3] for w in caught if w.category is ConvergenceWarning]
    assert stopped == ["one", "two"]
    assert caught[0].filename == __file__


def test_an_error_names_its_product(executor):
    products = [EXAMPLE, EXAMPLE.replace(manufacturing_rate=1.5)]
    with pytest.raises(InputError, match=r"many_params\[1\]: No average profit"):
        solve_many(products, executor=executor, criterion="average")


@pytest.mark.parametrize(
    ("products", "options", "cause"),
    [
        (EXAMPLE, {}, "use solve for one"),
        (EXAMPLE.to_dict(), {}, "use solve for one"),
        ([EXAMPLE, {"price": 1}], {}, r"many_params\[1\]: Missing"),
        ([], {"criterium": "average"}, "Did you mean 'criterion'"),
        ([EXAMPLE], {"labels": []}, "one a product"),
    ],
)
def test_bad_input(products, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_many(products, **options)


def test_options_that_are_generators_hold_for_every_product():
    solutions = solve_many([EXAMPLE] * 2, control=(line for line in ["manufacturing"]))
    assert [s.profit for s in solutions] == pytest.approx([2122.37618969] * 2, rel=1e-8)
    boxed = solve_many([EXAMPLE] * 2, truncation=(side for side in (40, 30)))
    assert [s.box for s in boxed] == [(40, 30)] * 2


@pytest.fixture
def products():
    rows = [EXAMPLE.to_dict(), EXAMPLE.replace(return_rate=0, interest_rate=0.1).to_dict()]
    table = pd.DataFrame(rows, index=["a", "b"]).rename(columns={"price": "R"})
    return table.assign(name=["Drill", "Saw"], lead_time="ask Purchasing")


def test_a_dataframe_goes_in_and_comes_out_under_its_index(products):
    solutions = solve_many(products)
    assert solutions[1].params == EXAMPLE.replace(return_rate=0, interest_rate=0.1)
    solutions.reverse()
    table = solutions.to_frame()
    assert table.index.tolist() == ["b", "a"]
    assert table.loc["a", "profit"] == pytest.approx(1991.36525029, rel=1e-8)
    assert (table.profit_low <= table.profit_high).all()
    assert [s.profit for s in solve_many(table)] == table.profit.tolist()


def test_a_supplier_in_a_dataframe_needs_no_lot(products):
    solutions = solve_many(products.assign(lead_time=2, purchase_cost=90))
    assert [solution.params.lead_time for solution in solutions] == [2, 2]


def test_faults_in_a_dataframe_name_their_row_or_column(products):
    with pytest.raises(InputError, match=r"loc\['b'\]: Missing price"):
        solve_many(products.assign(R=[200, None]))
    with pytest.raises(InputError, match="Two columns give price"):
        solve_many(products.assign(price=1))
    with pytest.warns(PyrecoverWarning, match="'demand_bacth' is not used"):
        solve_many(products.assign(demand_bacth=3))


def test_nothing_to_solve():
    assert solve_many([]) == []


def test_a_script_needs_no_main_guard_to_use_worker_processes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import pyrecover as pr\n"
        "from pyrecover.runtime.parallel import LocalPool\n"
        "with LocalPool(1) as pool:\n"
        "    print(round(pr.solve_many([pr.Params.example()], executor=pool)[0].profit, 3))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1991.365\n", "")
