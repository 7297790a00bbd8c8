"""Sizing, pricing and checking a layout."""
