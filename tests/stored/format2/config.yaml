# Every default. Put what differs in a file of your own: `./run --configfile my.yaml`.
# Relative paths start from the working directory. `data: null` means simulated data.

results: results              # the output folder
seed: 1
studies: null                 # any of distress, cycle, network, portfolio, coverage;
                              # null: those that are given data, or else the first four

distress:                     # a firm-period panel; docs/distress.md
  data: null                  # a finished panel; docs/your-data.md
  read: {}                    # encoding, decimal mark, sheet...; rarely needed
  columns:
    id: null
    period: null              # null: a cross-section, with a hold-out sample and no frailty
    event: null
    exit: null                # 1 where a borrower leaves without failing; null: by leaving the file
    exposure: null
    sector: null
    portfolio: null           # a firm's banks, separated by ;
  event_value: null           # one or a list; optional where the column is 0/1, true/false or yes/no
  exit_value: null            # the same for `columns.exit`
  event_on: row               # first_row if the label stays on after a default; last_row if it marks
                              # every row of a firm that fails; every_row if each row is an event
  spells: null                # {start, end, period_length, as_of}: the file has a row per loan
  filter: null                # expression; rows to keep
  derive: {}                  # name: expression, in order
  covariates: null            # null: every column without another role
  categorical: []             # covariates whose numbers are codes
  missing: impute             # or indicator (a term for the gap), drop, refuse
  register: null              # raw files in place of `data`; docs/register.md
  macro: null                 # {data, date, value}: series to choose among, lagged one period
  winsorize: [0.05, 0.95]     # null: off
  population_rate: null       # the true event rate a period, if events were oversampled; for books
  select: true                # the Thresholded Lasso
  lasso: {folds: 5, penalties: 50}
  models: [glm, gam, boost, glmm, joint]   # also: pygam
  gam: {smooths: null}        # such as ["s(a, k=10)", "ti(a, b, k=6)", "s(a, by=b)"];
  glmm: {smooths: null}       # []: linear; null: chosen from the data
  boost:
    learning_rates: [0.1]     # cross-validation chooses one, and the number of trees
    max_trees: 300
    depth: 3
    bins: 64                  # candidate splits for each covariate
    folds: 5
    tuning_rows: 100000       # the most rows in the weighted sample that tunes them
    others_per_event: 8       # beyond 200,000 rows they grow on such a sample; null: on every row
  joint:                      # docs/joint.md
    base: boost               # whose scores it uses
    folds: 3                  # for cross-fitting them
    macro: null               # series of `macro` for its equation; null: none, or a simulation's driver
  pygam: {memory_gb: null}    # null: half of the machine's
  gap: 2                      # period t is forecast from periods up to t - gap
  refit_every: 1              # periods between refits; those between use the latest fit
  forecast_periods: null      # null: all that have enough history
  min_history: 3              # periods in the shortest training window
  holdout: 0.3                # a cross-section's share of test rows
  min_connections: 500        # firms that a bank needs in a period for its VaR to be tested
  horizon:                    # PD curves; docs/horizon.md
    periods: null             # periods ahead; null: no curves, but 5 for simulated data
    smooth: true              # false: each period ahead is fitted alone
    models: null              # null: all of `models` but pygam
    age: null                 # the covariate with a loan's age in periods; spells bring their own
    term: null                # the covariate with its term in periods, so that it ends when due
  validation:                 # docs/validation.md
    grades: [0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16]   # the PDs between rating grades
    significance: 0.05
    sigma: null               # frailty in the correlated test; null: the GLMM's, else 0.2
  simulation:                 # the register, without `data` or `register`
    firms: 4800               # at any time; about 60,000 firm-years
    first_year: 2003
    last_year: 2016
    distress_rate: 0.03       # when the frailty is zero
    sigma: 0.196              # standard deviation of the yearly effect on the logit
    persistence: 0.0          # its autocorrelation
    macro_share: 0.71         # the share of its variance that lagged unemployment explains
    sector_sigma: 0.0         # a further yearly effect for each sector
    linear: false             # true: no curve or interaction
    bank_share: 0.85          # the share of firms that name a bank

cycle:                        # default counts by period and rating; docs/cycle.md
  data: null                  # long or wide
  read: {}
  columns:
    period: null              # null: found by its name
    rating: rating
    obligors: obligors        # in a wide file, the words joined to each rating's name
    defaults: defaults
    sector: null
  ratings: null               # best first; null: found from the file
  macro: null                 # {data, date, value}; the first month of each period is used
  models: null                # any of 0 to 4; null: all that the data allows
  link: logit                 # or probit
  priors: weak                # or paper, whose prior on a variance is improper
  chains: 4
  draws: 2000                 # a chain
  backtest_periods: 10        # the last periods, each forecast from those before it
  calibration_replications: 500   # for the sampler's calibration, a target of its own
  simulation: {periods: 40, replications: 4}   # the counts, without a file

network:                      # firms by region and sector; docs/network.md
  data: null
  read: {}
  columns: {event: null, region: null, sector: null}   # a file needs all three
  event_value: null           # this and the next five: as for distress
  filter: null
  derive: {}
  covariates: null
  categorical: []
  missing: impute
  winsorize: null
  estimator: ep               # or the paper's group_average, mean_field, mcem
  penalty: ebic               # or auc, holdout_auc (the paper's), a number (0: maximum likelihood)
  regulariser: lasso          # or ridge, which shrinks links and drops none
  path_length: 20             # penalties tried, from no links to maximum likelihood
  min_events: 20              # a sector with fewer events or non-events gets no links
  holdout: 0.375              # the share of rows kept for testing; 0: none
  holdout_by: null            # row or region; null: region if the regions are periods, else row
  simulation:                 # the firms, without a file
    firms: 64000
    regions: 59
    sigma: 0.4                # standard deviation of a cell's effect, on the probit scale
  experiments:                # the paper's simulation study, without a file
    replications: 3           # Table 3, Figures 2 and 3; the paper has 50; 0: none
    recovery_replications: 5  # Figure 1; the paper has 100
    regions: 200              # in Table 3
    batches: 2                # jobs that share the replications

portfolio:                    # a loan book's risk; docs/portfolio.md
  data: null                  # a row per loan; null: the distress panel's borrowers still at risk
  read: {}
  columns:
    id: null                  # null: the row number
    exposure: null            # a file needs it
    lgd: null                 # null: the lgd below
    pd: null                  # the marginal PD; null: a model scores the book
    sector: null
    portfolio: null           # splits the book into several
    period: null              # only for lagged covariates; the last period is the book
    borrower: null            # a borrower's loans fail together; null: each row is a borrower
    rating: null              # for factor: cycle
    asset_correlation: null   # each loan's own, for the Gaussian copula
    asset_class: null         # for IRB capital; null: the asset_class below
    maturity: null            # for IRB capital, in years; null: 2.5
    sales: null               # for IRB capital, a small company's, in millions of euros a year
    remaining: null           # periods until the loan is repaid; docs/lifetime.md
    rate: null                # yearly effective interest, for discounting and annuities
    stage: null               # 1, 2 or 3
    origination_pd: null      # gives the stage where the column above does not
    failed_in: null           # for an old book: the period ahead in which a loan failed
  filter: null                # keeps the file's rows for which this holds
  model: null                 # a distress model's name, or a stored model's path; null: the first
                              # of joint, glmm, gam, boost, glm, pygam in distress.models
  missing: refuse             # a missing covariate; or impute, as in training
  out_of_range: refuse        # a covariate that seems to be in other units than in training; or warn
  lgd: 0.45
  sigma: null                 # with pd: the frailty's standard deviation on the logit scale;
                              # null: 0.2, with a warning
  sector_sigma: 0.0           # with pd and sector: the same for each sector's own shift
  asset_correlation: null     # in place of sigma, the Gaussian copula: such as 0.12, or basel
  sector_correlation: null    # with it: a square table's file, which gives each sector a factor
  degrees_of_freedom: null    # with it: the t copula
  factor: null                # in place of these: cycle, network, or the path of such a stored model
  asset_class: corporate      # for IRB capital and basel; or mortgage, revolving, other_retail
  levels: [0.95, 0.99, 0.999]
  contribution_level: null    # one of levels; null: the highest
  stress: [0.05, 0.5, 0.95, 0.99, 0.999]   # quantiles at which the common factor is held
  horizon: 1                  # periods that the loss distribution covers; docs/lifetime.md
  persistence: null           # with pd and sigma: the shift's autocorrelation; null: 1, it lasts
  repayment: bullet           # or linear, annuity
  periods_per_year: null      # with own PDs, which are then per period; null: 1
  stage_multiple: 2.0         # stage 2 from this multiple of the PD at origination
  scenarios: {}               # name: {data, weight, from}; paths of the economy
  scenario_periods: null      # periods in their table; null: the horizon, or if that is 1, theirs

coverage:                     # how often each model's VaR is breached; docs/joint.md
  histories: 200              # simulated
  batches: 1                  # jobs that share them
  training_periods: 10
  gap: 2
  firms: 1500
  sigma: 0.3
  persistence: 0.0
  shocks: normal              # or lognormal: skewed, with the same mean and variance
  drift: 0.0                  # added to the log-odds each period
  driver: 0.0                 # the slope on a yearly column with a standard deviation of 1
  noise_columns: 0            # yearly columns that drive nothing
  loadings: null              # each sector's on the factor, such as [0.3, 1.7]; the book is the last
  models: [glm, boost, glmm, joint]
  level: 0.95                 # the 99.9% VaR is judged too
  futures: 200                # outcomes drawn for each history's forecast

sweep: null                   # {grid, table, by, metrics, reports}; docs/cluster.md
