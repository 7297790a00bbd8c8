"""The search for a design: one list of stages, and one judge of which design is better."""
