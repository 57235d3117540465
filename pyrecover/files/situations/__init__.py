"""Where each product stands today: its stocks, its target, its end and its present rule."""
