"""A simulated business register, with a known truth behind its distresses."""
