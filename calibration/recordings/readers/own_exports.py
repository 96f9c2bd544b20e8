"""What this program's continuous exports say of themselves, when they are read back."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calibration.recordings.readers.values import FileTrials, Marker
from paradigms import events

# The annotation at the start of a simulated participant's recording.
SIMULATED = "simulated_participant"
ONSET = re.compile(r"flicker_on/(\d+|idle)$")
UNCUED = (
    "It is free spelling. Its labels are the speller's own selections, and its trials hold the "
    "search for the key, so accuracy on them means little. Use a calibration or copy spelling."
)


def is_own_export(markers: Sequence[Marker]) -> bool:
    return any(ONSET.search(marker.text) for marker in markers)


def with_own_notes(found: FileTrials, markers: Sequence[Marker]) -> FileTrials:
    """As a session's own notes: whether it was simulated, and whether its labels spell a text."""
    if not is_own_export(markers):
        return found
    names = {part for marker in markers for part in marker.text.split("/")}
    notes = {"simulated": SIMULATED in names, "spelled": events.SELECTION in names}
    remarks = [] if events.CUE in names else [UNCUED]
    return replace(found, notes=found.notes | notes, remarks=found.remarks + remarks)
