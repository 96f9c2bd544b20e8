"""Colours. They are dark, so that nothing competes with the flicker."""

from stimuli import colours

BACKGROUND = (13, 15, 20)
PANEL = (25, 29, 38)
KEY = colours.KEY
TEXT = (234, 237, 243)
MUTED = (146, 155, 173)
ACCENT = (92, 168, 255)
FOCUS = (33, 58, 92)
GOOD = colours.SELECTED
CUE = colours.CUE
ALARM = (190, 24, 24)
BAD = (232, 88, 88)
