"""One public job each."""
