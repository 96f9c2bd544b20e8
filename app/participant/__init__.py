"""A simulated or replayed person, on a real LSL outlet."""
