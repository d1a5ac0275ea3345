"""The data-generating processes."""
