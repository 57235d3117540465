"""Rates from logs."""
