"""The whole recording as FIF."""

import os
import struct
from pathlib import Path

from mne.io.constants import FIFF

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.raw import to_raw
from paradigms import SpellerError

LIMIT_BYTES = 2 * 10**9
# A tag begins with its kind, its type, its size and the place of the next.
TAG_HEADER = struct.Struct(">4i")
ID_VERSION_BYTES = 4


def write_fif(session: RecordedSession, path: Path) -> None:
    values = session.eeg.values
    # Single precision would round an integer or double stream on its large offset.
    is_double = values.itemsize > 4
    if values.size * (8 if is_double else 4) > LIMIT_BYTES:
        raise SpellerError("This session is over the 2 GB that a FIF file holds. Use --to bids.")
    # MNE insists on such a name.
    named = path.with_name("export_raw.fif")
    to_raw(session).save(named, fmt="double" if is_double else "single")
    if session.settings.get("anonymised"):
        _blank_identifiers(named)
    named.replace(path)


def _blank_identifiers(path: Path) -> None:
    """MNE puts this computer's network address into a FIF file's identifiers."""
    with path.open("r+b") as file:
        while True:
            header = file.read(TAG_HEADER.size)
            if len(header) < TAG_HEADER.size:
                return
            _, tag_type, size, _ = TAG_HEADER.unpack(header)
            if tag_type == FIFF.FIFFT_ID_STRUCT:
                file.seek(ID_VERSION_BYTES, os.SEEK_CUR)
                file.write(bytes(size - ID_VERSION_BYTES))
            else:
                file.seek(size, os.SEEK_CUR)
