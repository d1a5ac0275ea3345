"""Loss distributions, forecast scores and backtests."""
