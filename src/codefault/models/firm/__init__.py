"""Firm-level models of Christoffersen, Matin & Mølgaard, on one Newton solver."""
