"""The words with which pictures and tables name products, parameters and doubts."""

from pyrecover.model.units import has_time, unit_words
from pyrecover.solver.solution import Solution

# As much of a product's name as leaves room for the rest of a title.
_NAME_CHARACTERS = 40


def titled(title: str, name: str | None) -> str:
    """`title` after the product's name. Set it with parse_math=False, since a name may hold a $."""
    if not name:
        return title
    name = " ".join(name.split())
    if len(name) > _NAME_CHARACTERS:
        name = f"{name[: _NAME_CHARACTERS - 1]}…"
    return f"{name}: {title[0].lower()}{title[1:]}"


def with_unit(words: str, field: str, time_unit: str | None) -> str:
    """`words`, followed by the unit of the parameter `field` if that involves time."""
    return f"{words} {unit_words(field, time_unit)}" if time_unit and has_time(field) else words


def in_words(field: str, time_unit: str | None = None) -> str:
    """A parameter's name as the label of an axis, such as "Demand rate per week"."""
    return with_unit(field.replace("_", " ").capitalize(), field, time_unit)


def lacks_proof(solution: Solution) -> bool:
    """Whether a solution falls short of a certificate. With a fixed lead time, none is expected."""
    return not (solution.certified or solution.params.has_fixed_lead_time)


def caveats(solution: Solution) -> list[str]:
    """A few words on each way in which a solution's profit or threshold may mislead."""
    remarks = []
    if not solution.is_threshold_policy:
        remarks.append("not a threshold rule")
    if solution.pack > 1:
        remarks.append(f"in packs of {solution.pack:,}")
    if lacks_proof(solution):
        remarks.append("not certified")
    return remarks
