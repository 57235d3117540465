"""The optimal steady policy, and the proof of its accuracy.

`solve` is the entry point. `search` finds a box of states that is large enough, `engines` solve
one box, `proof` bounds the unbounded problem from it, and `certificate` says what is certain.
"""
