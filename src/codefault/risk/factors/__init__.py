"""The ways in which shared terms move the PDs of a book."""
