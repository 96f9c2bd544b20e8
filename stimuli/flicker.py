"""Flickering keys as a stimulus in a PsychoPy window."""

import atexit
import gc
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from paradigms import Paradigm, SpellerError, events, load_paradigm
from paradigms.layout import Rect
from stimuli import colours
from stimuli.colours import Colour
from stimuli.faces import Picture, read_picture
from stimuli.hosting import Host, ScriptHost
from stimuli.lettering import missing_in_words
from stimuli.placing import key_rects
from stimuli.timing import AT_REST, Timing

if TYPE_CHECKING:
    from stimuli.keys import Keys

ImageLike = str | os.PathLike[str] | Image.Image | None
IDLE_CUE = -1
PATCH_SECONDS = 0.1
# An outlined key rests in this share of its outline's colour.
OUTLINED_SHARE = 0.6


class Flicker:
    """The keys of a paradigm, which rest until `start`. The script draws them and flips.

    `paradigm` is a built-in name, a TOML file or a `Paradigm`. `pos` has the centre of each key,
    and `size` is one side or (width, height), for all keys or for each. Both are in `units`, by
    default the window's, and default to the speller's layout. `labels` and `images` have a text,
    and a file or PIL image, for each key; None leaves one out.

    `refresh_hz` is measured unless it is given. `contrast` scales the swing of the pixel value,
    and `gamma` is the screen's, to be undone. `trigger` names a box, such as "serial:COM3", and
    `local` keeps LSL on this computer. `host` is for the speller's own window.

    Making one takes about two seconds, in which other programs find its marker stream.
    docs/scripts.md has examples.
    """

    def __init__(
        self,
        win: Any,
        paradigm: str | os.PathLike[str] | Paradigm,
        *,
        pos: ArrayLike | None = None,
        size: ArrayLike | None = None,
        labels: Sequence[str | None] | None = None,
        images: Sequence[ImageLike] | None = None,
        refresh_hz: float | None = None,
        units: str | None = None,
        contrast: float = 1.0,
        gamma: float | None = None,
        trigger: str | None = None,
        local: bool = False,
        host: Host | None = None,
    ) -> None:
        if not 0 < contrast <= 1:
            raise SpellerError(f"contrast must be above 0 and at most 1, not {contrast}.")
        if gamma is not None and not 0.5 <= gamma <= 4:
            raise SpellerError(f"gamma must be from 0.5 to 4, not {gamma}. Most screens have 2.2.")
        self.win = win
        if isinstance(paradigm, Paradigm):
            self.paradigm = paradigm
        elif isinstance(paradigm, str | os.PathLike):
            self.paradigm = load_paradigm(os.fspath(paradigm))
        else:
            raise SpellerError(
                'The paradigm must be a name such as "jfpm4", a file or a Paradigm. For '
                "frequencies of your own, give paradigms.make_paradigm([8, 10, 12, 15])."
            )
        self.local = local
        self.gamma = gamma
        self.outlines: dict[int, Colour] = {}
        self.resting_colours: NDArray | None = None
        self.flashes_onsets = False
        self._contrast = contrast
        self._count = len(self.paradigm.targets)
        self._active = np.ones(self._count, dtype=bool)
        # The speller has looked at its whole keyboard before it opens a window.
        self._warns_of_font = host is None
        self._labels = self._checked_labels(labels)
        self._pictures = self._checked_pictures(images)
        self._light: NDArray | None = None
        self._failure: SpellerError | None = None
        self._is_closed = False
        self._keys: Keys | None = None
        self._host = host or ScriptHost(win, refresh_hz, trigger, local)
        try:
            self._units = units or win.units
            self._place(pos, size)
            self.timing = self._timed()
        except BaseException:
            self._host.release()
            raise
        win.callOnFlip(self._flipped)
        atexit.register(self.close)
        # Otherwise the collector walks all of PsychoPy now and then, which takes several frames.
        gc.freeze()

    @property
    def refresh_hz(self) -> float:
        return self.timing.refresh_hz

    @property
    def rects(self) -> list[Rect]:
        """Each key's (x, y, width, height), in pixels from the top left."""
        return self._drawn_keys.rects

    @property
    def pos(self) -> ArrayLike | None:
        return self._pos

    @pos.setter
    def pos(self, pos: ArrayLike | None) -> None:
        self._place(pos, self._size)

    @property
    def size(self) -> ArrayLike | None:
        return self._size

    @size.setter
    def size(self, size: ArrayLike | None) -> None:
        self._place(self._pos, size)

    @property
    def labels(self) -> tuple[str, ...]:
        return self._labels

    @labels.setter
    def labels(self, labels: Sequence[str | None] | None) -> None:
        self._labels = self._checked_labels(labels)
        self._are_faces_stale = True

    @property
    def images(self) -> tuple[Picture | None, ...]:
        return self._pictures

    @images.setter
    def images(self, images: Sequence[ImageLike] | None) -> None:
        self._pictures = self._checked_pictures(images)
        self._are_faces_stale = True

    @property
    def active(self) -> tuple[bool, ...]:
        """For each key, whether it flickers and can be selected. The others stay dark."""
        return tuple(self._active.tolist())

    @active.setter
    def active(self, active: Sequence[bool] | None) -> None:
        self._active = np.array(self._for_each_key("active", active, True), dtype=bool)

    def draw(self) -> None:
        """Draw the keys as they are to look at the next flip."""
        self._require_sound()
        refresh = self.timing.next_frame()
        patch = None
        if self.flashes_onsets:
            patch = 0 <= refresh < PATCH_SECONDS * self.refresh_hz
        seconds = None if refresh == AT_REST else refresh / self.refresh_hz
        self.draw_at(seconds, patch)

    def draw_at(self, seconds: float | None, patch: bool | None = None) -> None:
        """A still of the keys that long after the onset, or with None at rest.

        `patch` lights or darkens the photodiode's corner.
        """
        self._draw(seconds, self._all_outlines(), patch)

    def start(self) -> None:
        """The next frame that is drawn is the onset."""
        self._require_sound()
        self.timing.start()

    def stop(self) -> None:
        """The keys rest from the next frame on."""
        self.timing.stop()

    def cue(self, target: int | None) -> None:
        """Outline the key to look at, until the end of the next trial, and mark that trial with it.

        -1 marks an idle trial, in which no key is to be watched. None takes the outline away.
        """
        self._require_sound()
        if target is None:
            self.timing.cued = None
        elif isinstance(target, int | np.integer) and IDLE_CUE <= target < self._count:
            self.timing.cue(int(target))
        else:
            raise SpellerError(
                f"There is no target {target!r} to cue. Give a number from 0 to {self._count - 1}."
            )

    def mark(self, event: str, /, **fields: Any) -> None:
        """Send a marker of one's own with the next flip."""
        self._require_sound()
        if event in events.NAMES or "event" in fields:
            raise SpellerError(
                f'The marker "{event}" or its field "event" is the speller\'s own. Rename it.'
            )
        try:
            text = json.dumps(fields, default=lambda value: value.tolist())
        except (AttributeError, TypeError, ValueError) as error:
            raise SpellerError(
                f'A field of the marker "{event}" is no JSON. Give texts, numbers or lists.'
            ) from error
        # JSON has no NaN or infinity, so those become null.
        self.timing.mark(str(event), **json.loads(text, parse_constant=lambda _: None))

    def close(self) -> None:
        """Send the last markers and close their streams. The end of the script does so too."""
        if self._is_closed:
            return
        self._is_closed = True
        atexit.unregister(self.close)
        try:
            self.timing.stop()
            self.timing.end_block()
            self.timing.flush()
        finally:
            self._host.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _drawn_keys(self) -> "Keys":
        assert self._keys is not None
        return self._keys

    def _drawing(self) -> Any:
        # Importing pyglet's OpenGL needs a display, which only the window has proved.
        from stimuli.quads import drawing

        return drawing(self.win, self._host.surface.size)

    def _draw(
        self, seconds: float | None, outlines: Mapping[int, Colour], patch: bool | None
    ) -> None:
        keys = self._drawn_keys
        with self._drawing():
            if self._are_faces_stale:
                keys.set_faces(self._labels, self._pictures)
                self._are_faces_stale = False
            keys.draw_outlines(outlines)
            keys.draw(self._levels(seconds, outlines), self._active)
            if patch is not None:
                keys.draw_patch(patch)
            if self._host.outlets and self._host.outlets.is_watched:
                self._light = keys.read_back() ** (self.gamma or 1)

    def _place(self, pos: ArrayLike | None, size: ArrayLike | None) -> None:
        from stimuli.keys import Keys

        rects = key_rects(self.win, self.paradigm, pos, size, self._units)
        self._pos = pos
        self._size = size
        if self._keys and [rect[2:] for rect in rects] == [rect[2:] for rect in self.rects]:
            self._keys.move(rects)
            return
        with self._drawing():
            if self._keys:
                self._keys.delete()
            self._keys = Keys(rects, self._host.surface.size, self.paradigm.coding == "dual")
        self._are_faces_stale = True

    def _timed(self) -> Timing:
        host = self._host
        if host.outlets:
            host.outlets.offer_pixels(self._count)
        refresh_hz = host.settle(self.paradigm, lambda: self._draw(None, {}, None))
        light = {"contrast": self._contrast, "gamma": self.gamma or 1.0, "lag_seconds": 0.0}
        display = {"refresh_hz": float(refresh_hz), **host.surface.facts(), **light}
        return Timing(self.paradigm, display, host.outlets, host.surface.now)

    def _flipped(self) -> None:
        """PsychoPy calls this just after each flip. It is not to be interrupted by an error."""
        if self._is_closed:
            return
        stamp = self._host.surface.now()
        self.win.callOnFlip(self._flipped)
        light = self._light
        self._light = None
        try:
            self.timing.flipped(stamp, light)
        except SpellerError as error:
            self._failure = error

    def _require_sound(self) -> None:
        if self._is_closed:
            raise SpellerError("This Flicker has been closed. Make a new one.")
        failure = self._failure
        self._failure = None
        if failure:
            raise failure

    def _all_outlines(self) -> Mapping[int, Colour]:
        cued = self.timing.cued
        if cued is None or cued == IDLE_CUE:
            return self.outlines
        return self.outlines | {cued: colours.CUE}

    def _levels(self, seconds: float | None, outlines: Mapping[int, Colour]) -> NDArray:
        """(target, cell set, rgb or grey) pixel values."""
        if seconds is None:
            return self._resting_levels(outlines)
        light = (1 - self._contrast) / 2 + self._contrast * self.paradigm.luminance(seconds)
        grey = np.round(255 * light ** (1 / (self.gamma or 1)))[..., np.newaxis]
        if self._active.all():
            return grey
        is_active = self._active[:, np.newaxis, np.newaxis]
        return np.where(is_active, grey, self._resting_levels(outlines))

    def _resting_levels(self, outlines: Mapping[int, Colour]) -> NDArray:
        usual = colours.KEY if self.resting_colours is None else self.resting_colours
        resting = np.where(self._active[:, np.newaxis], usual, colours.DARK_KEY)
        for target, colour in outlines.items():
            resting[target] = np.multiply(colour, OUTLINED_SHARE)
        return resting[:, np.newaxis].repeat(2, axis=1)

    def _checked_labels(self, labels: Sequence[str | None] | None) -> tuple[str, ...]:
        given = self._for_each_key("labels", labels, None)
        texts = tuple("" if label is None else str(label) for label in given)
        missing = missing_in_words("".join(texts))
        if missing and self._warns_of_font:
            warnings.warn(missing, stacklevel=3)
        return texts

    def _checked_pictures(self, images: Sequence[ImageLike] | None) -> tuple[Picture | None, ...]:
        pictures: list[Picture | None] = []
        for image in self._for_each_key("images", images, None):
            if image is None or isinstance(image, Image.Image):
                pictures.append(image)
            elif isinstance(image, str | os.PathLike):
                read_picture(Path(image))
                pictures.append(Path(image))
            else:
                raise SpellerError("Each of the images must be a file, a PIL image or None.")
        return tuple(pictures)

    def _for_each_key(self, name: str, given: Sequence[Any] | None, default: Any) -> Sequence[Any]:
        if given is None:
            return [default] * self._count
        if not hasattr(given, "__len__") or len(given) != self._count:
            raise SpellerError(
                f"{name} needs one entry for each of the {self._count} targets of "
                f'"{self.paradigm.name}".'
            )
        return given
