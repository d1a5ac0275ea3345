"""Steps of the distress study."""
