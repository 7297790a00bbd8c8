"""Changing an earlier design as little as it must be changed."""
