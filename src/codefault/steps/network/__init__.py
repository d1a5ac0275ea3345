"""Steps of the network study."""
