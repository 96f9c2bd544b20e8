"""A study: its file, the order of its conditions, what has been done, and running the rest."""
