"""Rings: strings of sites that can be fed from either end, with spurs for the sites that need no backup."""
