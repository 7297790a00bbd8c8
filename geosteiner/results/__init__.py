"""From a priced layout to tables, exports and the report."""
