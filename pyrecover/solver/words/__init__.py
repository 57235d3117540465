"""A rule and its profit, in a planner's words.

`limits` fits a few numbers to each decision, `sentences` words them, and `money` words the profit.
"""
