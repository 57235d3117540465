"""The search for a box that is large enough, and the proof that it is."""
