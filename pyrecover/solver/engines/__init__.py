"""The two engines that solve one box of states, behind one interface.

`paper` has kernels for the paper's four events alone, and is several times faster on them.
`layered` takes any table of events.
"""
