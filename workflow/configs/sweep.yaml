# The coverage experiment: is each model's 95% VaR breached one time in twenty?
# A sweep runs any config keys over a grid, with one results folder for each point.

studies: [coverage]

coverage:
  histories: 125

sweep:
  grid:
    coverage.training_periods: [5, 8, 11, 14]
    # Independent periods, and the persistence that McNeil and Wendin estimate.
    coverage.persistence: [0, 0.65]
  table: coverage/tables/coverage.csv
  by: [model]
  metrics: [breach_rate, quantile_loss, auc]
