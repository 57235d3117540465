"""On the command line, messages name flags."""

import pytest

from pyrecover.cli.wording import Vocabulary

FLAGS = ["--control", "--truncation", "--tol", "--max-iterations", "--horizon", "--demand-rate"]
FLAGS += ["--price"]


@pytest.mark.parametrize(
    ("python", "command_line"),
    [
        ('Idle with control=("manufacturing",).', "Idle with --control manufacturing."),
        ('Use control=("manufacturing", "remanufacturing").', "Use --control both."),
        ("Use truncation=(40, 30).", "Use --truncation 40x30."),
        ('Use truncation="auto".', "Use --truncation auto."),
        ("Raise max_iterations or tol.", "Raise --max-iterations or --tol."),
        ("Try tol=1e-06.", "Try --tol 1e-06."),
        ("horizon is 0. Give a longer horizon.", "--horizon is 0. Give a longer horizon."),
        ("truncation's n1 is -1.", "--truncation's n1 is -1."),
        ("Missing demand_rate, price.", "Missing --demand-rate, --price."),
        ('Use method="auto".', "Use `pyrecover solve --method auto`."),
    ],
)
def test_arguments_become_flags(python, command_line):
    assert Vocabulary(FLAGS, solver_options=["method"]).reword(python) == command_line


@pytest.mark.parametrize(
    "message",
    [
        "Cannot read data/max_iterations or tol.csv.",
        "'max_iterations' is not a number.",
        "Give --max-iterations.",
        'Name it, as in --column price="Preis".',
        "It stopped at BaseStock(3, None, control=('manufacturing',)).",
        'This command has no backend="numpy".',
        "In column B (demand_rate), it is empty.",
    ],
)
def test_files_quotations_and_other_names_stay(message):
    assert Vocabulary(FLAGS, in_file=["demand_rate"]).reword(message) == message


@pytest.mark.usefixtures("scratch_folder")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve --example --criterion average --manufacturing-rate 2", "--control manufacturing"),
        ("solve --example --max-iterations 0", "error: --max-iterations is 0"),
        ("solve --example --backend numpy --method red_black", "--backend numpy has"),
        ("solve --example --truncation 10x10 --boundary linear", "Use --truncation "),
        ("solve examples/drill.toml --interest-rate 0", "--criterion average"),
    ],
)
def test_errors_and_warnings_of_real_commands(run, arguments, words):
    _, _, err = run(*arguments.split())
    assert words in err
    assert '="' not in err
