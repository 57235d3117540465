"""Results that are typed in, so that the tests of their views need no solve."""

import datetime

from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.policies import Limits, OrderSize, Policy
from pyrecover.reports.columns import PERIOD_COLUMNS
from pyrecover.reports.results import Entry, Results

HOSTILE = "</script><img src=x onerror=alert(1)> <!-- & {{ 7*7 }} '\" Žluťoučký"

BUYING = Policy(
    (Limits(ACCEPTING, 900), Limits(REMANUFACTURING, own=48), Limits(ORDERING, 400, 120)),
    order_size=OrderSize(640, minimum=100, multiple=50),
)
MAKING = Policy((Limits(ACCEPTING), Limits(MANUFACTURING, 16, 3)))


def entry(name, description, policy, figures, **more):
    return Entry(
        name,
        {"status": "ok", "message": "", "next_return": "keep", **figures},
        description,
        policy.sentences(),
        policy.to_dict(),
        own={"sku": name, "status": "active"},
        inputs={"demand_rate": 50, "return_rate": 4, "manufacturing_rate": 9 * (policy is MAKING)},
        **more,
    )


def morning():
    """A bought product that runs out, a made one with a forecast, and one that failed."""
    bought = {"action": "Order 300 and rebuild 5.", "reason": "You have too few."}
    bought |= {"order_now": 300, "rebuild_now": 5, "spend_today": 2900, "core_value": 6.5}
    bought |= {"on_hand": 40, "on_order": 300, "returns_on_hand": 5, "min": 395, "max": 645}
    bought |= {"runs_out_on": "2026-01-12", "margin_at_risk": 1250.4}
    bought |= {"expedite": "Expedite the 300 due on 2 February."}
    made = {"action": "Make 8.", "reason": "Demand rises.", "make_now": 8, "spend_today": 800}
    made |= {"on_hand": 6, "on_order": 0, "returns_on_hand": 2, "min": 14, "max": 14}
    periods = [
        dict.fromkeys(PERIOD_COLUMNS, 0)
        | {"period": month, "duration": 4.4, "demand": demand, "min": low, "end_serviceable": 9}
        for month, demand, low in [("Jan 2026", 20, 14), ("Feb 2026", 60, None)]
    ]
    entries = [
        entry(
            "00123",
            "Café table",
            BUYING,
            bought,
            projection=[(0, 40), (7, 0), (28, 0), (28, 300), (60, 70)],
            orders=[("2026-02-02", 300), (None, 5)],
        ),
        entry("K-7", "Washer", MAKING, made, periods=periods),
        Entry(
            f"={HOSTILE}", {"status": "failed", "message": HOSTILE}, HOSTILE, own={HOSTILE: HOSTILE}
        ),
    ]
    return Results(
        "What to do on 5 January 2026",
        entries,
        [*{**bought, **made}],
        "week",
        datetime.date(2026, 1, 5),
        {"spend_today": 3700, "margin_at_risk": 1250.4},
        about=[HOSTILE],
        warnings=[HOSTILE],
    )
