"""Bytes to typed columns: formats, encodings, numbers and dates. Knows nothing of credit."""
