"""Estimators: data in, fitted model out."""
