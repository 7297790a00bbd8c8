"""Designs that really differ from the cheapest, and from each other."""
