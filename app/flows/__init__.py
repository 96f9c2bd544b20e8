"""The order of things in each kind of run. Nothing here knows of PsychoPy."""
