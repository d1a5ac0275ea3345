# Listed US firms, 1999-2018, collected by Lombardo, Pellegrino and colleagues (CC BY 4.0).
# Get american_bankruptcy.csv from the GitHub repository sowide/bankruptcy_dataset, and UNRATE.csv
# (US unemployment, Bureau of Labor Statistics) from FRED. Put both in data/.
results: results/american_bankruptcy
studies: [distress, portfolio]

distress:
  data: data/american_bankruptcy.csv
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
