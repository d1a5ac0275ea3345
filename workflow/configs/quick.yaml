# Small sizes, for trying the pipeline out.

distress:
  simulation: {firms: 1200, first_year: 2010}
  min_connections: 100

cycle:
  chains: 2
  draws: 1000
  backtest_periods: 2
  calibration_replications: 50
  simulation: {periods: 12, replications: 1}

network:
  path_length: 5
  simulation: {firms: 6000, regions: 20}
  experiments: {replications: 1, recovery_replications: 1, regions: 30, batches: 1}

coverage:
  histories: 3
  training_periods: 5
  firms: 500
  futures: 20
