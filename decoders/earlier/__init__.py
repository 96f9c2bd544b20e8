"""The stopping rules of earlier releases, so that `redecode` gives their sessions' own decisions.

This code is frozen. It only decides, from what a session stored; it never fits.
"""
