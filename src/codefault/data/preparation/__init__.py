"""The steps from a table to a sample: rows, outcomes, spells, covariates and their screening."""
