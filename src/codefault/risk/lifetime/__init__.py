"""Losses beyond one period: repayment, expected credit loss, and the factor's path."""
