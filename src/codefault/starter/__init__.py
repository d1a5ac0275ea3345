"""`codefault init`: look at a data file and write a config for it."""
