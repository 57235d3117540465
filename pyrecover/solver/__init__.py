"""The optimal rule, and the proof of its accuracy."""
