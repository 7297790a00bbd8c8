"""Choosing the number and the places of the stations between two levels."""
