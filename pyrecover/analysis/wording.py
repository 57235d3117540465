"""The words with which tables and pictures name a parameter, and the doubts about a solution."""

from pyrecover.model.units import has_time, unit_words
from pyrecover.solver.solution import Solution


def with_unit(field: str, time_unit: str | None) -> str:
    """A parameter's name, followed by its unit if that involves time."""
    return f"{field} {unit_words(field, time_unit)}" if time_unit and has_time(field) else field


def lacks_proof(solution: Solution) -> bool:
    """Whether a solution falls short of a certificate. With a fixed lead time, none is expected."""
    return not (solution.certified or solution.params.has_fixed_lead_time)


def caveats(solution: Solution) -> list[str]:
    """A few words on each way in which a solution's profit or threshold may mislead."""
    remarks = {
        "not a threshold rule": not solution.is_threshold_policy,
        f"in packs of {solution.pack:,}": solution.pack > 1,
        "not certified": lacks_proof(solution),
    }
    return [words for words, applies in remarks.items() if applies]
