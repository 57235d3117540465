"""All that `pyrecover plan` reports on one product. This runs in a worker."""

import numpy as np

from pyrecover.catalogue.figures import add_card, add_profit, add_replay
from pyrecover.catalogue.planner import service
from pyrecover.catalogue.planner.giving_up import Decided, decide, hedged
from pyrecover.catalogue.planner.reasons import Reasons, actions_in_words
from pyrecover.catalogue.planner.risk import DAYS_OF_YEAR, Projection
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.catalogue.results import NOT_CONVERGED, Result
from pyrecover.model.decisions import ACCEPT, MANUFACTURING, ORDERING
from pyrecover.model.valuation import stock_value
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy
from pyrecover.reports.columns import PERIOD_COLUMNS
from pyrecover.reports.wording import day_in_words

# Bounds this close, as a share of the profit, are tighter than anyone knows a rate of demand.
_CLOSE_BOUNDS = 0.02
# The topics of warnings that a planner can do nothing about.
_ABOUT_THE_METHOD = ("packs", "coarse packs", "far curves")
# A fill rate below this needs attention if it is capacity that is lacking, and one below the
# second figure does in any case.
_POOR_SERVICE, _ABANDONED = 0.9, 0.5
# Rebuilt returns can take stock this share above the max in the ordinary course of things.
_SMALL_EXCESS = 0.1


def advise(task: PlanTask) -> Result:
    found = Result()
    if task.outlook.stops and not task.outlook.periods:
        _after_the_end(task, found)
        return found

    # With a service target, `aimed` has the higher cost of a lost sale that meets it.
    aimed, plan = service.meet_target(task, task.plan(), found)
    decided = decide(aimed, plan)
    plan, limits, given_up = decided.plan, decided.limits, decided.given_up
    actions = _actions(task, decided)
    _add_actions(task, actions, found)
    found.page["orders"] = [(due and str(due), units) for units, due in task.situation.orders]
    add_card(found, plan.params_at(0), limits)
    _add_prospects(plan, given_up, found)
    _add_levels(task, decided, found)

    if any(given_up):
        with found.optional("the gain from giving up stock"):
            for name, case in ("scrap_gain", task), ("scrap_gain_if_demand_up", hedged(task)):
                found.figures[name] = service.gain_from_giving_up(case, given_up)
        if task.record and (notes := " ".join(map(str, task.record.estimate.notes))):
            found.say(f"The advice to give up stock rests on a doubtful estimate. {notes}")
    if task.time_unit:
        projection = Projection(task, actions)
        found.figures |= projection.figures()
        found.page["projection"] = projection.points()
    if task.situation.current_min is not None or task.situation.current_max is not None:
        with found.optional("the gain over current_min and current_max"):
            service.compare_with_current(task, plan, limits, found)
    if task.record and not plan.periods:
        add_replay(found, task.params, limits, task.record)
    found.figures["reason"] = str(Reasons(task, decided, found.figures))
    return found


def _after_the_end(task: PlanTask, found: Result) -> None:
    shelf, waiting = task.stocks
    _add_actions(task, Actions(waiting, shelf) if task.may_give_up else Actions(), found)
    rest = "what is left goes" if task.may_give_up and any(task.stocks) else "no stock is needed"
    excess = (0 if task.may_give_up else shelf) + task.situation.on_order
    last_day = day_in_words(task.situation.discontinue_on or task.today)
    found.figures |= {"min": 0, "max": 0, "next_return": "dispose"}
    _add_excess(task, excess, found)
    found.figures["reason"] = f"Sales ended on {last_day}, so {rest}."


def _actions(task: PlanTask, decided: Decided) -> Actions:
    """The plan's actions, with what is owed to customers and what a line has under way."""
    today, params, situation = decided.plan.today, task.params, task.situation
    # A rebuilding line that is slower than demand takes long over today's returns. Meanwhile new
    # units must fill the rest of the gap to their floor.
    now = decided.plan.params_at(0)
    rest = 1 - now.remanufacturing_yield * now.remanufacturing_rate / (now.demand_rate or 1)
    gap = max(_floor_of_making(decided.limits) - today.stocks[0], 0)
    order, make = today.order, max(today.make, int(rest * gap))
    unmet = situation.backorders - situation.on_order
    if params.manufacturing_rate and (unmet > 0 or not params.is_bought):
        make = max(make + unmet, 0)
    elif params.has_fixed_lead_time and unmet > 0:
        # The plan starts from a position of 0, and the true position is below that.
        level = decided.limits.order_up_to(np.array(today.stocks[1:]))[0]
        order = max(order, params.order_size(unmet + int(level)))
    return decided.given_up._replace(order=order, make=make, rebuild=today.rebuild)


def _floor_of_making(limits: Policy) -> int:
    """The shelf below which new units are made, however many returns wait."""
    making = limits.limits_of(MANUFACTURING)
    return (making and making.own) or 0


def _add_actions(task: PlanTask, actions: Actions, found: Result) -> None:
    params = task.params
    spend = actions.make * params.manufacturing_cost + actions.rebuild * params.remanufacturing_cost
    if actions.order:
        spend += actions.order * (params.purchase_cost or 0) + params.purchase_fixed_cost
    found.figures |= {f"{name}_now": units for name, units in actions._asdict().items()}
    found.figures |= {
        "action": actions_in_words(actions),
        "spend_today": float(spend),
        "money_at_stake": spend + abs(stock_value(params, actions.clear, actions.scrap)),
        "stock_value": stock_value(params, *task.stocks),
    }


def _add_prospects(plan: Plan, given_up: Actions, found: Result) -> None:
    """What the plan earns and fills, and what is doubtful about that."""
    # For steady rates, the proof is for empty stocks. Another would take longer than the solve.
    answer = plan if plan.periods else plan.known_steady or plan
    if any(given_up) or (answer is not plan and any(plan.start)):
        profit = plan.simulated_profit + given_up.proceeds(plan.params)
        found.figures |= {"profit": profit, "certified": False}
    else:
        add_profit(found, plan)
    filled = found.figures.get("fill_rate") or service.expected_fill_rate(plan)
    found.figures["fill_rate"] = filled
    through_time = [period.params for period in plan.periods] or [plan.params]
    is_short = any(params.most_supply < params.demand_rate for params in through_time)
    if filled is not None and filled < (_POOR_SERVICE if is_short else _ABANDONED):
        cause = "Supply cannot keep up" if is_short else "More supply would not pay or come in time"
        found.say(f"{cause}, so only {filled:.0%} of demand will be met.")
    # How the profit was proved concerns a planner only if the proof leaves real doubt.
    low, high = answer.profit_bounds
    is_sound = high - low <= _CLOSE_BOUNDS * abs(answer.profit)
    ignored = (*_ABOUT_THE_METHOD, NOT_CONVERGED) if is_sound else _ABOUT_THE_METHOD
    found.messages += (x.message for x in answer.warnings if x.message.topic not in ignored)


def _add_levels(task: PlanTask, decided: Decided, found: Result) -> None:
    """The min and max for an ERP, today and in each period, and the stock beyond them."""
    plan, limits, params = decided.plan, decided.limits, task.params
    (shelf, waiting), rebuild = plan.today.stocks, plan.today.rebuild
    ordering = limits.limits_of(ORDERING)
    if ordering and not ordering.is_never:
        levels = limits.min_max_with(waiting)
    elif levels := limits.min_max_with(waiting - rebuild):
        # Today's rebuilding fills part of the line's level, and an ERP does not see that coming.
        # The min stays as near to the floor as it can without asking for more than today's work.
        floor = min(_floor_of_making(limits), shelf + found.figures["make_now"])
        level = max(levels[0] - int(params.remanufacturing_yield * rebuild), floor)
        levels = level, level
    if levels is None or not levels[0]:
        # The policy supplies nothing now, or never stops. An ERP needs figures all the same.
        units = 0 if levels else plan.today.order or plan.today.make
        levels = (shelf + units, shelf + units) if units else (0, 0)
    has_levels = params.is_bought or "manufacturing" in plan.control
    found.figures["min"], found.figures["max"] = levels if has_levels else (None, None)

    highest = max(levels[1], _highest_position(limits))
    for row, period in zip(plan.rows(), plan.periods, strict=True) if plan.periods else ():
        then = plan.limits_at(period.start)
        low, high = (then.min_max_with(round(waiting)) if period.start else levels) or (0, 0)
        row |= {"min": low, "max": high}
        found.lines.append({name: row[name] for name in PERIOD_COLUMNS})
        highest, waiting = max(highest, _highest_position(then)), row["end_returns"]
    if not highest:  # Nothing more will come, so only what would not sell in a year is in excess.
        left = plan.horizon if task.outlook.stops else DAYS_OF_YEAR / task.days_per_unit
        highest = round(params.demand_rate * left)
    excess = shelf + sum(units for _, units in task.free_orders) - highest
    _add_excess(task, excess if excess > _SMALL_EXCESS * highest else 0, found)

    if params.return_rate or task.situation.returns_on_hand:
        keeps = limits.action(*plan.today.stocks, on_order=plan.scenario.units_on_order) & ACCEPT
        found.figures["next_return"] = "keep" if keeps else "dispose"
        found.figures["core_value"] = max(plan.return_value, params.salvage_value)


def _highest_position(limits: Policy) -> int:
    """The most that the policy's own supply brings the shelf and the open orders to."""
    low, _ = limits.min_max or (0, 0)
    return low + max(limits.usual_order - 1, 0) if low else 0


def _add_excess(task: PlanTask, units: int, found: Result) -> None:
    """`units` are those in excess that stay. What is given up today was in excess too."""
    units, scrap = units + found.figures["clear_now"], found.figures["scrap_now"]
    value = abs(stock_value(task.params, units, scrap))
    found.figures |= {"excess_units": units, "excess_value": value}
