"""What this program's continuous exports say of themselves, when they are read back."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calibration.recordings.readers.values import Found, Marker

# The annotation at the start of a simulated participant's recording.
SIMULATED = "simulated_participant"
ONSET, CUE = re.compile(r"flicker_on/(\d+|idle)$"), re.compile(r"cue/(\d+|idle)$")
UNCUED = (
    "It is free spelling. Its labels are the speller's own selections, and its trials hold the "
    "search for the key, so accuracy on them means little. Use a calibration or copy spelling."
)


def is_own_export(markers: Sequence[Marker]) -> bool:
    return any(ONSET.search(marker.text) for marker in markers)


def with_own_notes(found: Found, markers: Sequence[Marker]) -> Found:
    if any(marker.text.endswith(SIMULATED) for marker in markers):
        found = replace(found, notes=found.notes | {"simulated": True})
    if is_own_export(markers) and not any(CUE.search(marker.text) for marker in markers):
        found = replace(found, notes=found.notes | {"spelled": True})
        found = replace(found, remarks=[*found.remarks, UNCUED])
    return found
