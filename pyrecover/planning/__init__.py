"""The optimal policy through time, for a forecast of rates and prices.

`plan` is the entry point, and docs/forecast.md explains the method. The modules, in reading order:

- scenario: the checked input.
- chain, poisson: a period as a uniformized Markov chain.
- backward, forward, steady: the best policy on a box, and what it earns.
- boundary: what the sides of a box are worth, and the bounds that follow.
- fluid, sizing, search: the first box, and its growth until the bounds meet.
- purchasing: the same backward sweeps for a product with a fixed lead time.
- packs: from a policy in packs to one in single units.
- limits, today, words, result: what a user reads.
"""
