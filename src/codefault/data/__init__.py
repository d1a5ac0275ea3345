"""Reading files, checking them, cleaning them and building features."""
