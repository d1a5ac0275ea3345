"""Deciding which results are still true, and withdrawing the others."""
