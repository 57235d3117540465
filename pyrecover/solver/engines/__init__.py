"""The two ways to solve one box of states, behind one interface."""
