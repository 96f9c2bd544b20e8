"""The text that a run set someone to copy."""

from calibration.recordings.session import RecordedRun

# In a phrase that is worked out from the selections, this stands for a cue that was missed.
MISSED = "\N{REPLACEMENT CHARACTER}"


def phrase_of(run: RecordedRun) -> str | None:
    """None in free spelling. Releases up to 1.2 did not record it, so there it is worked out."""
    if "phrase" in run.settings or run.mode != "copy":
        return run.settings.get("phrase")
    phrase = ""
    text = ""
    for record in run.records:
        if not record.is_decided:
            continue
        selection = record.selection or {}
        text_before = text
        text = selection.get("text", text + _character_of(selection.get("key")))
        phrase += text[len(text_before) :] if record.chosen == record.cue else MISSED
    return phrase or None


def _character_of(key: str | None) -> str:
    """For the first releases, whose selections have no text."""
    if key == "space":
        return " "
    return key if key and len(key) == 1 else ""
