"""Policies: one immutable type, the simple rules, and the limits that put a policy into words.

Nothing here solves or simulates. The search for the best limits is given a pricing function.
"""

from pyrecover.policies.actions import ALL_DECISIONS as ALL_DECISIONS
from pyrecover.policies.actions import LARGEST_STOCK as LARGEST_STOCK
from pyrecover.policies.actions import Stocks as Stocks
from pyrecover.policies.actions import stock_level as stock_level
from pyrecover.policies.convert import PolicyLike as PolicyLike
from pyrecover.policies.convert import as_policy as as_policy
from pyrecover.policies.limits import PLACES as PLACES
from pyrecover.policies.limits import Limits as Limits
from pyrecover.policies.limits import OrderSize as OrderSize
from pyrecover.policies.limits import count as count
from pyrecover.policies.policy import Policy as Policy
from pyrecover.policies.rules import AcceptAll as AcceptAll
from pyrecover.policies.rules import BaseStock as BaseStock
from pyrecover.policies.rules import DisposeAll as DisposeAll
from pyrecover.policies.rules import ReorderPoint as ReorderPoint
from pyrecover.policies.rules import ReturnCap as ReturnCap
from pyrecover.policies.rules import TotalCap as TotalCap
from pyrecover.policies.rules import min_max_rule as min_max_rule
from pyrecover.policies.search import best_limits as best_limits
from pyrecover.policies.search import scrapping_as_keeping as scrapping_as_keeping
from pyrecover.policies.table import Table as Table
