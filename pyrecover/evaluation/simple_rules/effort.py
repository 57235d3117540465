"""What a search for a simple rule spends, and how closely it looks. Work is counted in states."""

#: A search ends, with a note, after this much work in all: a few seconds.
MOST_WORK = 1_500_000
#: The work allowed for one rule, which is less than `evaluate` allows, and for a family's winner.
MOST_STATES, MOST_STATES_FOR_A_WINNER = 600_000, 3_000_000
#: The fixed work of one exact evaluation, and the work of pricing one state on a given box.
FIXED_WORK, WORK_TO_PRICE_A_STATE = 200, 0.2

#: A higher limit must gain this share of the turnover. That is above the rounding error, and it
#: gives a search a way down from limits that stock never reaches.
LEAST_GAIN = 1e-12
#: In a rough search it must gain this share of the accuracy. That is enough, since rules on the
#: same box are off by nearly the same amount.
LEAST_GAIN_WHEN_ROUGH = 1e-4
#: Pricing on a given box cannot rank rules that differ by less than this share of the turnover.
PRICING_RESOLUTION = 1e-7
#: A rule that seems to fall short of the best by less than this share of the turnover is checked.
NEAR_MISS = 1e-6
#: A rule whose error on the best rule's box is above this lets stock range far more widely.
OVERFLOW = 0.01

#: Rules that reach up to so many states, or fit a box of the second size, have limits of a few
#: units, so each step changes much. For them, every move of two limits together is tried.
FEW_STATES, SMALL_BOX = 300, 1500
#: On an operating range of more states than this, rules with several limits are searched to that
#: accuracy, and only the winner is evaluated exactly.
STATES_TO_SEARCH_EXACTLY, ROUGH_ACCURACY = 1_000, 1e-5
#: On one of more states than this, stock is counted in packs, and to that accuracy.
STATES_TO_SEARCH_IN_UNITS, ACCURACY_IN_PACKS = 3_000, 1e-3
#: The limits are then moved to single units, if one rule takes no more work than this.
STATES_TO_REFINE = 20_000
