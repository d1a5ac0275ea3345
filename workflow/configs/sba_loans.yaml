# 30,000 loans guaranteed by the US Small Business Administration, by state and industry.
#
# data/sba_loans.csv: the Administration's records, as sampled in data/sba.rds of the GitHub
#   repository stat301-2-2024-winter/final-project-2-Nikole26 (no licence stated). In R:
#     loans <- readRDS("sba.rds"); loans$naics <- substr(loans$naics, 1, 2)
#     write.csv(loans, "data/sba_loans.csv", row.names = FALSE)
#   Half of the sample are defaults, so its probabilities are not the population's.
results: results/sba_loans
studies: [network, portfolio]

network:
  data: data/sba_loans.csv
  read: &checked
    expect:
      rows: 30000
      conditions: [naics < 100, sba_appv <= gr_appv]
      totals: {"mis_status == 'CHGOFF'": 15000}
      source: >-
        Get data/sba.rds from the GitHub repository stat301-2-2024-winter/final-project-2-Nikole26,
        and keep the first two digits of naics.
  columns: {event: mis_status, region: state, sector: naics}
  event_value: CHGOFF
  filter: naics != 0 # 0 means unknown
  derive: &derived
    log_amount: log(gr_appv)
    guaranteed: sba_appv / gr_appv
    log_staff: log1p(no_emp)
  covariates: [log_amount, guaranteed, log_staff]
  # The states share a shock across all industries, which no sparse network describes well.
  penalty: auc

# The loans that were repaid stand in for a book, in a state that the model has not seen.
portfolio:
  data: data/sba_loans.csv
  columns: {exposure: gr_appv, sector: naics}
  filter: naics != 0 and mis_status != 'CHGOFF'
  factor: network

# For `./run claims`. Defaults are not dated, so the loans are a cross-section.
distress:
  data: data/sba_loans.csv
  read: *checked
  columns: {event: mis_status}
  event_value: CHGOFF
  filter: naics != 0
  derive: *derived
  covariates: [log_amount, guaranteed, log_staff]
