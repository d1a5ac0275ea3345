"""Steps for the curves of the distress study."""
