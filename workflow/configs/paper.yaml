# The three papers at their own sizes, on simulated data.
results: results/paper

distress:
  simulation: {firms: 106000, bank_share: 0.12} # 1.3 million firm-years

# The priors stay `weak`: on the sparse six-sector sample the paper's 1/x prior pulls φ or ω to zero.
cycle:
  draws: 5000
  backtest_periods: 20
  simulation: {replications: 40}

network:
  penalty: holdout_auc # the paper's choice, which flatters the hold-out figures
  experiments: {replications: 50, recovery_replications: 100, batches: 10}
