"""Pricing lines that a user drew: joining them, tracing the flow, and saying what is wrong."""
