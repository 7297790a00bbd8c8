"""Lines that are given: existing, locked or drawn."""
