"""What selecting a target does. A keyboard is data, laid over any paradigm's targets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import Any, NamedTuple

from paradigms.errors import SpellerError, suggestion
from paradigms.folding import Branch, fold
from paradigms.loading import DATA
from paradigms.model import Paradigm
from paradigms.pictures import split_entry
from paradigms.text_files import read_toml, require_known_keys

KEYBOARDS = DATA / "keyboards"
COMPLETIONS = tuple(f"word{n}" for n in range(1, 7))
PHRASES = tuple(f"phrase{n}" for n in range(1, 13))
SAVED = tuple(f"saved{n}" for n in range(1, 7))
MESSAGES = tuple(f"message{n}" for n in range(1, 7))
HELP = "help"
COMMANDS = (
    *("backspace", "delete_word", "undo", "shift", "letters"),
    *("letter_left", "letter_right", "word_left", "word_right", "line_up", "line_down", "text_end"),
    *("yes", "no", "speak", "speak_all", "new_message", "save_message", "older_messages"),
    *(HELP, "pause", "recalibrate", "quit"),
    *COMPLETIONS,
    *PHRASES,
    *SAVED,
    *MESSAGES,
)
# No file lists these three. The speller shows them where they are needed.
BACK = "back"
WAKE = "wake"
CANCEL_HELP = "cancel_help"
ENTER = "\n"
# What an entry of a keyboard file may begin with.
WORD = "word:"
PAGE = "page:"
EXTRA_LETTER = "letter:"
# The share of selections that is assumed for a key that was given no weight.
USUAL_WEIGHT = 0.004
# The time to fold a page grows with the cube of its keys.
MOST_KEYS_ON_A_PAGE = 200
FULL_KEYBOARD_TARGETS = 160


@dataclass(frozen=True)
class Key:
    """A character, a command, a whole word ("word:the"), or a group that opens further keys.

    A group's name is its page's, or empty when it only gathers keys that found no room.
    """

    name: str
    page: "Page" = ()
    image: Path | None = None

    def leaves(self) -> Iterator[str]:
        """The names of all the keys that this one leads to."""
        if not self.page:
            yield self.name
        for key in self.page:
            if key and key.name != BACK:
                yield from key.leaves()


# A key, or None, for each target.
Page = tuple[Key | None, ...]


def keyboard_names() -> list[str]:
    """The built-in keyboards. A file such as writer-qwerty40 is a variant for one paradigm."""
    return sorted(path.stem for path in KEYBOARDS.glob("*.toml") if "-" not in path.stem)


def usual_keyboard(paradigm: Paradigm, measuring: bool = False) -> str:
    """The default keyboard's name. `measuring` asks for one without completions and controls."""
    if len(paradigm.targets) >= FULL_KEYBOARD_TARGETS:
        return "full"
    return "plain" if measuring else "writer"


def load_keyboard(
    name: str,
    paradigm: Paradigm,
    letters: str = ascii_lowercase,
    weights: Mapping[str, float] | None = None,
    with_enter: bool = False,
    words: Sequence[str] = (),
) -> Page:
    """The home page: a key or None for each target.

    `letters` is the language's alphabet. A page with more keys than targets becomes a tree in
    which keys of greater weight take fewer steps; keys of weight 0 are left out. `with_enter`
    brings the Enter key to the home page. `words` take the places of a built-in keyboard's own.
    """
    path = _path(name, paradigm)
    table, text = read_toml(path)
    try:
        require_known_keys(table, ["pages", "sentences", "enter_replaces"], text)
        if not isinstance(table.get("sentences", False), bool):
            raise SpellerError("sentences is neither true nor false. Write sentences = true.")
        builder = _Builder(
            table.get("pages"), path.parent, len(paradigm.targets), letters, weights or {}
        )
        if words and name in keyboard_names():
            builder.replace_words(words)
        if with_enter:
            builder.bring_enter_home(str(table.get("enter_replaces", "speak")))
        home = builder.page("home")
        if not any(home):
            raise SpellerError("the home page has no keys. List some.")
        return home
    except SpellerError as error:
        raise SpellerError(f"{path}: {error}") from error


def writes_sentences(name: str, paradigm: Paradigm) -> bool:
    """Whether a keyboard asks for help with capitals, spaces after signs, and question marks."""
    table, _ = read_toml(_path(name, paradigm))
    return table.get("sentences") is True


def _path(name: str, paradigm: Paradigm) -> Path:
    if name in keyboard_names():
        for variant in KEYBOARDS.iterdir():
            if variant.stem == f"{name}-{paradigm.name}":
                return variant
        return KEYBOARDS / f"{name}.toml"
    if not Path(name).suffix:
        raise SpellerError(f'No keyboard called "{name}". {suggestion(name, keyboard_names())}')
    return Path(name)


def all_keys(page: Page) -> Iterator[Key]:
    """Those on this page and on every page below it, groups included."""
    for key in page:
        if key:
            yield key
            yield from all_keys(key.page)


def routes(page: Page) -> dict[str, list[int]]:
    """For each key on or below this page, the fewest targets to select to reach it."""
    shortest: dict[str, list[int]] = {}
    for target, key in enumerate(page):
        if key is None:
            continue
        onward = routes(key.page) if key.page else {key.name: []}
        for name, rest in onward.items():
            if name not in shortest or 1 + len(rest) < len(shortest[name]):
                shortest[name] = [target, *rest]
    return shortest


def route(page: Page, name: str) -> list[int] | None:
    """The fewest targets to select to reach a key from this page; None if it is not below it."""
    return routes(page).get(name)


class _Entry(NamedTuple):
    """A key as its file gives it."""

    action: str
    image: Path | None = None


def _place_of(action: str, page: Sequence[_Entry]) -> int | None:
    actions = [entry.action for entry in page]
    return actions.index(action) if action in actions else None


class _Builder:
    """Turns the lists of a keyboard file into pages of keys."""

    def __init__(
        self, pages: Any, folder: Path, targets: int, letters: str, weights: Mapping[str, float]
    ) -> None:
        are_lists = isinstance(pages, dict) and all(isinstance(p, list) for p in pages.values())
        if not are_lists or "home" not in pages:
            raise SpellerError('no home page. Under [pages], list its keys: home = ["a", "b"].')
        self._pages = {
            name: [_Entry(*split_entry(entry, folder)) for entry in page]
            for name, page in pages.items()
        }
        self._targets = targets
        self._letters = letters
        self._weights = weights
        self._built: set[str] = set()
        # With two targets a way back would leave no room to go on; a wrong turn is then deleted.
        self._has_back_key = targets > 2
        self._room_below_home = targets - 1 if self._has_back_key else targets

    def bring_enter_home(self, replaced: str) -> None:
        """It changes places with that key, or else comes last."""
        home = self._pages["home"]
        if _place_of(ENTER, home) is not None:
            return
        place_at_home = _place_of(replaced, home)
        for page in self._pages.values():
            place = _place_of(ENTER, page)
            if place is not None and place_at_home is not None:
                page[place], home[place_at_home] = home[place_at_home], page[place]
                return
        home.append(_Entry(ENTER))

    def replace_words(self, words: Sequence[str]) -> None:
        home = self._pages["home"]
        places = [place for place, entry in enumerate(home) if entry.action.startswith(WORD)]
        for place, word in zip(places, words, strict=False):
            home[place] = _Entry(WORD + word)

    def page(self, name: str) -> Page:
        """That page, with all the pages that it leads to."""
        if name not in self._pages:
            raise SpellerError(f'no page called "{name}". {suggestion(name, self._pages)}')
        if name in self._built:
            raise SpellerError(
                f'two keys lead to page "{name}". Leave one; "back" is added for you.'
            )
        if len(self._pages[name]) > max(MOST_KEYS_ON_A_PAGE, self._targets):
            raise SpellerError(f'page "{name}" has over {MOST_KEYS_ON_A_PAGE} keys. Split it.')
        self._built.add(name)
        keys = [self._key(entry) for entry in self._pages[name]]
        is_home = name == "home"
        room = self._targets if is_home else self._room_below_home
        if len(keys) > room:
            return self._filled(self._folded(keys, room), is_home)
        return self._filled(keys, is_home)

    def _key(self, entry: _Entry) -> Key | None:
        if entry.action.startswith(PAGE):
            key = Key(entry.action, self.page(entry.action.removeprefix(PAGE)), entry.image)
            return key if any(key.leaves()) else None
        name = self._in_language(entry.action)
        if len(name) > 1 and name not in COMMANDS and not name.startswith(WORD):
            raise SpellerError(
                f'unknown key "{name}". For a whole word, write "word:{name}". '
                + suggestion(name, COMMANDS)
            )
        if not name or self._weights.get(name) == 0:
            return None
        return Key(name, image=entry.image)

    def _in_language(self, entry: str) -> str:
        """a to z stand for the language's first 26 letters, and "letter:1" for the next."""
        if entry.startswith(EXTRA_LETTER):
            number, _, otherwise = entry.removeprefix(EXTRA_LETTER).partition(":")
            if not number.isdecimal():
                return otherwise
            return self._letter(len(ascii_lowercase) + int(number) - 1) or otherwise
        if len(entry) == 1 and entry.isascii() and entry.isalpha():
            letter = self._letter(ascii_lowercase.index(entry.lower()))
            return letter.upper() if entry.isupper() else letter
        return entry

    def _letter(self, index: int) -> str:
        """Empty if the alphabet is shorter."""
        return self._letters[index : index + 1]

    def _filled(self, keys: Sequence[Key | None], is_home: bool = False) -> Page:
        """With None on the spare targets, and the way back on the last."""
        page = list(keys) + [None] * (self._targets - len(keys))
        if self._has_back_key and not is_home:
            page[-1] = Key(BACK)
        return tuple(page)

    def _folded(self, places: Sequence[Key | None], room: int) -> list[Key]:
        """The keys, gathered into as many groups as there is room for."""
        keys = [key for key in places if key]

        def key_of(branch: Branch) -> Key:
            if isinstance(branch, int):
                return keys[branch]
            return Key("", self._filled([key_of(member) for member in branch]))

        tree = fold([self._weight(key) for key in keys], room, self._room_below_home)
        return [key_of(branch) for branch in tree]

    def _weight(self, key: Key) -> float:
        """A page with no weight of its own has that of its keys, but for help, which is on all."""
        if key.name in self._weights or not key.page:
            return self._weights.get(key.name, USUAL_WEIGHT)
        return sum(self._weights.get(name, USUAL_WEIGHT) for name in key.leaves() if name != HELP)
