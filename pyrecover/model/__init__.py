"""The problem: parameters, choices and what is known before solving."""
