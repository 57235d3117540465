"""The rule through time, for rates that change. docs/forecast.md has the method."""
