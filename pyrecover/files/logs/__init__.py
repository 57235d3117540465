"""From an export of order lines to each product's orders and returns."""
