"""From a study to the solver's problem."""
