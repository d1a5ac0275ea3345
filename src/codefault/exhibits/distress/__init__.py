"""The tables and figures of Christoffersen, Matin & Mølgaard (2018)."""
