"""What rules call: load, call one function, save."""
