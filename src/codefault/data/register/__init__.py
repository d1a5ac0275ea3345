"""From raw register files to a firm-year panel (Christoffersen, Matin & Mølgaard, §4)."""
