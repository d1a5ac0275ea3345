"""Exhibits of the curves: incidence, term structures and their backtest."""
