"""The search for a box that is large enough. Every size is a guess, which the proof checks."""
