"""What the Snakefile needs at parse time. Nothing here reads data or imports NumPy."""
