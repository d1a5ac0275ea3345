"""The papers' conclusions, tried on the data of a run."""
