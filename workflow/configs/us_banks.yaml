# US banks, 1979-1999, with the crisis of the 1980s: curves, VaR and credit loss over five years.
#
# data/us_banks.csv: call-report ratios from data/Failed_Banks.mat and data/Survived_Banks.mat in the
#   GitHub repository Javelin1991/htet_predict_bank_failure (MIT). Save a row per bank and year with
#   the columns named below, and `event` 1 where the bank fails in the next year. It holds only banks
#   that failed or lasted to 1999, so its PDs are too high for banks in general.
# data/fed/: the domestic history and the baseline and severely adverse scenarios of the Federal
#   Reserve Board's stress test of 2024, under the names below.
results: results/us_banks
studies: [distress, portfolio]

distress:
  data: data/us_banks.csv
  read:
    expect:
      rows: 67929
      conditions: [year >= 1979, year <= 1999]
      totals: {event: 702}
      source: >-
        Make it from the GitHub repository Javelin1991/htet_predict_bank_failure, as the head of
        us_banks.yaml says.
  columns: {id: cert, period: year, event: event}
  covariates:
    [CAPADE, OLAQLY, NACHGO, PROBLO, ADQLLP, PLAQLY, NIEOIN, REALES, NONINT, NINMAR, PROMAR, ROA,
     ROE, LIQUID, OCFOIN, DEPOST, LOGASS, GROWLA]
  select: false
  models: [glm, joint]
  joint: {base: glm, macro: [Unemployment rate]}
  macro: {data: data/fed/history.csv, value: [Unemployment rate]}
  gap: 1
  # The backtest sets the failures forecast from each of these years beside those that followed.
  forecast_periods: [1987, 1988, 1989, 1990, 1991, 1992, 1993, 1994, 1995, 1996, 1997, 1998, 1999]
  horizon: {periods: 5}

portfolio: # the banks still open; each failure costs 1, so losses are numbers of banks
  lgd: 1
  horizon: 5
  scenarios: # the weights are an example
    baseline: {data: data/fed/baseline_2024.csv, weight: 0.8}
    severely_adverse: {data: data/fed/severely_adverse_2024.csv, weight: 0.2}
