"""The engine for the paper's model, whose four events each move a stock by one unit.

It has one layer, so most arrays here are indexed [x2, x1]. A *row* is the states of one x2.
"""
