"""How sure is the decision? A probabilistic sensitivity analysis, with the value of information."""
