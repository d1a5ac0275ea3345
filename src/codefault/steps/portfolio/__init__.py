"""Steps of the portfolio study."""
