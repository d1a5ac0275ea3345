"""Loss distributions, scores and backtests."""
