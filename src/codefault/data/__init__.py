"""Typed columns to panels, counts and books."""
