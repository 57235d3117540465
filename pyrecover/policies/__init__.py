"""A rule and its profit, in a planner's words.

`sample` cuts a rule down to one table, `fitting` finds the limits of a `WordedRule` for that, and
`priced` says what they give up. `sentences` adds the caveats, and `money` words the profit.
"""
