"""Forward hazards: failure and exit in each period ahead, and the curves that follow."""
