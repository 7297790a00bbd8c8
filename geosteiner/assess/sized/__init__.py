"""Pressure and voltage in a priced layout."""
