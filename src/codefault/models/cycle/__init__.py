"""McNeil and Wendin's Bayesian models of default counts."""
