"""Giving a design its backup: as rings from the start, or as ties between the branches of a tree."""
