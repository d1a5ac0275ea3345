"""Steps of the coverage experiment."""
