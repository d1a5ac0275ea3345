"""The loss as a mixture over any shared terms, given which borrowers fail independently."""
