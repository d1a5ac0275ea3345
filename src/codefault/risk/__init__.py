"""Factors, loss distributions, forecast scores and backtests. Knows no estimator."""
