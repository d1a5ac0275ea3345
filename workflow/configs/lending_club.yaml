# Lending Club's consumer loans of 2007-2011, seen from the end of 2011. All have since ended.
#
# data/lending_club.csv: Lending Club's public records, from data/LendingClubData_2007.rda to
#   _2011.rda in the GitHub repository kuhnrl30/LendingClubData (MIT). Join the five years and number
#   the rows in a column `loan`; the other columns named below are Lending Club's own.
# data/fed/: the domestic history and the baseline and severely adverse scenarios of the Federal
#   Reserve Board's stress test of 2024, under the names below.
results: results/lending_club
studies: [distress, portfolio]

distress:
  data: data/lending_club.csv
  read: &checked
    expect:
      rows: 42535
      conditions: [year(issue_d) >= 2007, year(issue_d) <= 2011, int_rate < 1]
      totals: {"contains(loan_status, 'Charged Off')": 6431, funded_amnt: 460296150}
      source: Join the years 2007 to 2011 from the GitHub repository kuhnrl30/LendingClubData.
  columns: {id: loan, event: loan_status, sector: grade, exposure: balance}
  event_value: &charged_off [Charged Off, "Does not meet the credit policy. Status:Charged Off"]
  # A default is dated by the last payment, and is known some four months later.
  spells: {start: issue_d, end: ended, period_length: quarter, as_of: 2011-12-31}
  gap: 2
  derive:
    ended: coalesce(last_pymnt_d, issue_d)
    months: number(term)
    quarters: months / 3
    log_income: log(annual_inc)
    log_amount: log(funded_amnt)
    # The rest is for the book. The balance is the schedule's, for a loan made in mid-quarter.
    monthly: 1 + int_rate / 12
    paid: clip(3 * age - 2, 0, months - 1)
    balance: funded_amnt * (1 - monthly ** (paid - months)) / (1 - monthly ** -months)
    left: maximum(quarters + 1 - age, 1)
    effective_rate: monthly ** 12 - 1
    # Hindsight: the quarter after 2011 in which the loan failed. It is no covariate.
    failed_in: >-
      where(contains(loan_status, 'Charged Off'),
      4 * (year(ended) - 2012) + ceil(month(ended) / 3), 0)
  covariates:
    [age, quarters, grade, int_rate, log_income, log_amount, purpose, dti, inq_last_6mths,
     revol_util, pub_rec]
  select: false
  winsorize: [0.01, 0.99]
  models: [glm, joint]
  joint: {base: glm, macro: [Unemployment rate]}
  macro: {data: data/fed/history.csv, value: [Unemployment rate]}
  forecast_periods: [2010Q1, 2010Q2, 2010Q3, 2010Q4, 2011Q1, 2011Q2, 2011Q3, 2011Q4]
  horizon: {periods: 20, term: quarters}

portfolio:
  columns: {remaining: left, rate: effective_rate, failed_in: failed_in}
  lgd: 0.9 # an assumption, for unsecured consumer loans
  repayment: annuity
  horizon: 4
  scenario_periods: 12
  scenarios: # the weights are an example
    baseline: {data: data/fed/baseline_2024.csv, weight: 0.8}
    severely_adverse: {data: data/fed/severely_adverse_2024.csv, weight: 0.2}

# For `./run claims`: whether a loan was ever charged off. Its purpose stands for an industry.
network:
  data: data/lending_club.csv
  read: *checked
  columns: {event: loan_status, region: addr_state, sector: purpose}
  event_value: *charged_off
  derive: {months: number(term), log_income: log(annual_inc), log_amount: log(funded_amnt)}
  covariates: [months, int_rate, log_income, log_amount, dti]
