"""Pages for a model validator, from out-of-sample forecasts."""
