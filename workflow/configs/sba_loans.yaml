# 30,000 loans guaranteed by the US Small Business Administration, by state and industry.
# The records are the Administration's, as sampled in the GitHub repository
# stat301-2-2024-winter/final-project-2-Nikole26 (no licence stated). Save that sample as
# data/sba_loans.csv, with the columns named below (naics has two digits). Half of the sample are
# defaults, so its probabilities are not the population's.
results: results/sba_loans
studies: [network]

network:
  data: data/sba_loans.csv
  columns: {event: mis_status, region: state, sector: naics}
  event_value: CHGOFF
  filter: naics != 0 # 0 means unknown
  derive:
    log_amount: log(gr_appv)
    guaranteed: sba_appv / gr_appv
    log_staff: log1p(no_emp)
  covariates: [log_amount, guaranteed, log_staff]
  # The states share a shock across all industries, which no sparse network describes well.
  penalty: auc
