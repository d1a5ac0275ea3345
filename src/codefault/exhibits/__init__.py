"""Tables, figures and the papers' published values."""
