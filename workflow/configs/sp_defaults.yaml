# Standard & Poor's yearly counts of obligors and defaults, 1981-2000, with Models 0 to 3.
#
# data/sp_defaults.csv: collected by A. McNeil. It is `SP_defaults` in the R package qrmdata (GPL),
#   reshaped to the columns below. The wide `spdata.raw` of the R package QRM works as it is, once
#   its years are in a column called year.
# data/CFNAI.csv: the Chicago Fed National Activity Index, as FRED exports the series CFNAI.

results: results/sp_defaults
studies: [cycle, portfolio]

cycle:
  data: data/sp_defaults.csv
  read:
    expect:
      rows: 100
      conditions: [year >= 1981, year <= 2000]
      totals: {obligors: 40731, defaults: 675}
      source: Get `SP_defaults` from the R package qrmdata, with a row for each year and rating.
  columns: {period: year, rating: rating, obligors: obligors, defaults: defaults}
  ratings: [A, BBB, BB, B, CCC]
  macro: {data: data/CFNAI.csv, date: observation_date, value: CFNAI}
  models: [0, 1, 2, 3]
  priors: paper
  draws: 5000

# The book is the obligors of 2000, each with an exposure of 1, and the VaR is for 2001 by Model 2.
# For a rated book of your own, add `data` and `columns: {exposure: ..., rating: ...}`.
portfolio:
  factor: cycle
