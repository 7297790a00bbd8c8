"""One design for each of several scenarios."""
