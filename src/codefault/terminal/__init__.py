"""What `codefault run` shows: progress, the closing summary, or the cause of a failure."""
