"""Whatever may be given as a policy, converted to the one type."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

from pyrecover.errors import InputError
from pyrecover.model.params import Params
from pyrecover.model.problem import Box
from pyrecover.policies import rules
from pyrecover.policies.policy import Policy
from pyrecover.policies.user_function import UserFunction


@runtime_checkable
class HasPolicy(Protocol):
    """A result that holds a policy, such as a `Solution`."""

    @property
    def policy(self) -> Policy:
        """The policy, as far as it is known now."""


@runtime_checkable
class Extendable(HasPolicy, Protocol):
    """A result that can solve for more states on request."""

    def policy_for(self, box: Box) -> Policy:
        """The policy after one further solve for `box`. The result itself does not change."""


PolicyLike: TypeAlias = Policy | HasPolicy | Callable[..., object]


def as_policy(policy: PolicyLike, params: Params | None = None, box: Box | None = None) -> Policy:
    """`policy` as a `Policy`, and with `params`, ready to run that product.

    If a `box` is given that a solution does not cover, the solution makes one further solve.
    """
    if isinstance(policy, Policy):
        result = policy
    elif getattr(policy, "__module__", None) == rules.__name__:
        raise InputError("policy is a family of rules. Call it to get one, as in TotalCap(12).")
    elif isinstance(policy, HasPolicy):
        result = policy.policy
        if box and not result.covers(box) and isinstance(policy, Extendable):
            result = policy.policy_for(box)
    elif callable(policy):
        name = getattr(policy, "__name__", type(policy).__name__)
        result = Policy(UserFunction(policy), f"the function {name}")
    else:
        raise InputError(
            f"policy is {policy!r}. Give a rule such as TotalCap(12), a Solution, or a function "
            "of (x1, x2) that returns True to accept."
        )
    return result if params is None else result.applied_to(params)
