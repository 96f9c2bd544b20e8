"""What takes long to work out from the sources, kept between starts. It can always be deleted."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from calibration.labels.odds import is_mislabelled, mark_of
from calibration.store.damage import if_readable, on_standard_error
from calibration.store.files import read_arrays, read_json, write_arrays, write_json
from calibration.store.folder import safe_name
from decoders import Decoder, Trials
from decoders.abilities import PoolsSources
from paradigms import Paradigm, SpellerError


class SourceCache:
    """One that is damaged, out of date or cannot be written only costs the time again."""

    def __init__(self, folder: Path, paradigm: Paradigm) -> None:
        self._stem = folder / safe_name(paradigm.name)
        self._paradigm = paradigm

    def mislabelled(self, sources: Sequence[Trials]) -> list[bool]:
        path = self._stem.with_suffix(".json")
        known = if_readable(path, read_json, on_standard_error) or {}
        marks = [mark_of([source], self._paradigm) for source in sources]
        found = {
            mark: known[mark] if mark in known else is_mislabelled(source, self._paradigm)
            for mark, source in zip(marks, sources, strict=True)
        }
        if not found.items() <= known.items():
            with contextlib.suppress(SpellerError):
                write_json(path, found)
        return [found[mark] for mark in marks]

    def fill(self, decoder: Decoder) -> None:
        """Give a new decoder what it learns from its sources alone."""
        if not isinstance(decoder, PoolsSources) or not decoder.sources:
            return
        # The refresh rate is measured anew at each start.
        settings = decoder.settings() | {"refresh_hz": f"{decoder.refresh_hz:.1f}"}
        path = self._stem.with_suffix(".npz")
        mark = mark_of(decoder.sources, (self._paradigm, settings))
        channels = len(decoder.channels or ())
        stored = if_readable(path, read_arrays, on_standard_error) or {}
        if stored.get("mark") == mark:
            decoder.restore_sources(stored, channels)
        elif learned := decoder.learned_from_sources(channels):
            with contextlib.suppress(SpellerError):
                write_arrays(path, {"mark": mark, **learned})
