# Listed US firms, 1999-2018, collected by Lombardo, Pellegrino and colleagues (CC BY 4.0).
#
# data/american_bankruptcy.csv: the file of that name in the Kaggle data set
#   utkarshx27/american-companies-bankruptcy-prediction-dataset (78,682 rows). The file in the authors'
#   GitHub repository, sowide/bankruptcy_dataset, has another name, and reportedly X1 to X18 in another
#   order. The identities below tell the two apart.
# data/UNRATE.csv: US unemployment (Bureau of Labor Statistics), as FRED exports the series UNRATE.
results: results/american_bankruptcy
studies: [distress, portfolio]

distress:
  data: data/american_bankruptcy.csv
  read:
    expect:
      rows: [77332, 78682] # the manual's figures are from a copy with 77,332
      conditions:
        - X12 == X4 - X3 # EBIT is EBITDA less depreciation
        - X13 == X9 - X2 # gross profit is sales less their cost
        - X9 == X16 # sales are revenue
        - X1 <= X10 # current and total assets
        - X14 <= X17 # current and total liabilities
      tolerance: 0.001
      share: 0.99
      source: >-
        Get american_bankruptcy.csv from the Kaggle data set
        utkarshx27/american-companies-bankruptcy-prediction-dataset.
  columns: {id: company_name, period: year, event: status_label, exposure: X17}
  event_value: failed
  event_on: last_row # the file marks every year of a firm that fails
  derive:
    size: maximum(X10, X17) # total assets, or total liabilities if they are larger
    net_income: X6 / size
    ebit: X12 / size
    retained: X15 / size
    leverage: X17 / size
    working_capital: (X1 - X14) / size
    sales: X9 / size
    log_market: log(X8 / size)
    log_size: log(size)
  covariates: [net_income, ebit, retained, leverage, working_capital, sales, log_market, log_size]
  select: false
  gam:
    smooths:
      - s(net_income, k=8)
      - s(ebit, k=8)
      - s(retained, k=8)
      - s(leverage, k=8)
      - s(working_capital, k=8)
      - s(sales, k=8)
      - s(log_market, k=8)
      - s(log_size, k=8)
  glmm: {smooths: []}
  # The file has implausibly few failures before 2003, so early windows say little.
  forecast_periods: [2008, 2009, 2010, 2011, 2012, 2013, 2014, 2015, 2016, 2017, 2018]
  macro: {data: data/UNRATE.csv}
