"""Steps of the portfolio study that reach beyond one period."""
