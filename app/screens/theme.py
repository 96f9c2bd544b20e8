"""Colours. They are dark, so that nothing competes with the flicker."""

BACKGROUND = (13, 15, 20)
PANEL = (25, 29, 38)
KEY = (48, 55, 70)
EMPTY_KEY = (22, 25, 33)
TEXT = (234, 237, 243)
MUTED = (146, 155, 173)
ACCENT = (92, 168, 255)
FOCUS = (33, 58, 92)
GOOD = (58, 184, 120)
CUE = (255, 184, 48)
BAD = (232, 88, 88)
