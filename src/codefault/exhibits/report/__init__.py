"""The report: one offline page, built from the exhibits' cards."""
