"""Where the cursor keys lead. A position counts the characters before the cursor."""

import re

# The cursor stops at the ends of words, where deleting takes that word back.
WORD = re.compile(r"[\w']+")
# A little less than a line of the text bar holds.
LINE_CHARACTERS = 60
BACKWARD_KEYS = ("letter_left", "word_left", "line_up")
FORWARD_KEYS = ("letter_right", "word_right", "line_down", "text_end")
CURSOR_KEYS = (*BACKWARD_KEYS, *FORWARD_KEYS)


def position_after(name: str, text: str, position: int) -> int:
    """Where the cursor key of that name leads from `position`."""
    if name == "letter_left":
        return max(position - 1, 0)
    if name == "letter_right":
        return min(position + 1, len(text))
    if name == "text_end":
        return len(text)
    least_step = LINE_CHARACTERS if name in ("line_up", "line_down") else 1
    word_ends = [word.end() for word in WORD.finditer(text)]
    if name in BACKWARD_KEYS:
        return max((end for end in word_ends if end <= position - least_step), default=0)
    return min((end for end in word_ends if end >= position + least_step), default=len(text))


def key_towards(text: str, position: int, goal: int) -> str:
    """The cursor key that goes farthest toward another position without passing it."""
    if goal == len(text):
        return "text_end"
    if goal < position:
        passes_goal = position_after("word_left", text, position) < goal
        return "letter_left" if passes_goal else "word_left"
    passes_goal = position_after("word_right", text, position) > goal
    return "letter_right" if passes_goal else "word_right"
