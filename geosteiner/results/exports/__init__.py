"""Writing networks and tables, whole or not at all."""
