"""The share of its time that the unbounded system spends in each state, under a fixed rule.

Discounting at the rate α is the same as restarting from empty stocks at that rate, so one method
serves both criteria: α = 0 is the long run.
"""
