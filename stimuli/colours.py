"""The keys' colours outside flicker. They are dark, so that nothing competes with it."""

Colour = tuple[int, int, int]

KEY = (48, 55, 70)
DARK_KEY = (22, 25, 33)
SELECTED = (58, 184, 120)
CUE = (255, 184, 48)
