"""Steps of the cycle study."""
