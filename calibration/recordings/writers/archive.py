"""A whole session as a zip file, and back."""

import re
import shutil
import zipfile
from pathlib import Path, PurePosixPath

from calibration.acquisition.eeg_input import Chunk
from calibration.limits import MAX_RECORDING_BYTES
from calibration.recordings.recorder import Recorder
from calibration.recordings.session import RecordedSession
from calibration.recordings.xdf.writer import info_xml
from calibration.store.files import require_small_archive
from calibration.store.folder import RECORDING
from paradigms import SpellerError

SESSION_FILE = re.compile(r"recording\.xdf|decoder-\d+\.npz|text\.json|report\.html")
CHUNK_SAMPLES = 4096


def write_zip(session: RecordedSession, path: Path) -> None:
    files = {RECORDING: session.path}
    if session.settings.get("anonymised"):
        files = {RECORDING: _rewritten(session, path.with_name("anonymous.xdf"))}
    elif session.path.name == RECORDING:
        files |= {
            file.name: file for file in sorted(session.path.parent.iterdir()) if file.is_file()
        }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, file in files.items():
            # Members that are opened by name carry no date.
            with (
                file.open("rb") as source,
                archive.open(f"session/{name}", "w", force_zip64=True) as member,
            ):
                shutil.copyfileobj(source, member)


def unpack_session(path: Path, folder: Path) -> None:
    """Only a session's own files come out, under their bare names, whatever paths they carry."""
    try:
        with zipfile.ZipFile(path) as archive:
            require_small_archive(archive, path, MAX_RECORDING_BYTES)
            members = {PurePosixPath(member.filename).name: member for member in archive.infolist()}
            if RECORDING not in members:
                raise SpellerError(f'{path} holds no {RECORDING}. Give a zip that "export" made.')
            for name in filter(SESSION_FILE.fullmatch, members):
                with archive.open(members[name]) as member, (folder / name).open("xb") as file:
                    shutil.copyfileobj(member, file)
    except (SpellerError, OSError):
        raise
    except Exception as error:
        raise SpellerError(
            f"{path} is not an intact zip file ({error}). Use a good copy."
        ) from error


def _rewritten(session: RecordedSession, path: Path) -> Path:
    """The recording again, from the session's values alone, so that no header survives."""
    eeg = session.eeg
    montage = session.montage
    units = [unit for _, unit, _ in eeg.channels] + [""] * len(montage.labels)
    header = info_xml(
        list(zip(montage.labels, units, strict=False)),
        name=eeg.name,
        type="EEG",
        channel_count=len(montage.labels),
        nominal_srate=eeg.nominal_rate,
        channel_format=eeg.channel_format,
    )
    recorder = Recorder(path, header, eeg.channel_format)
    for event in session.events:
        recorder.event(event)
    recorder.flips(list(zip(session.flip_times, session.flip_refreshes, strict=True)))
    for first in range(0, len(eeg.times), CHUNK_SAMPLES):
        part = slice(first, first + CHUNK_SAMPLES)
        times = eeg.times[part]
        no_offset = times[0], 0.0
        recorder.eeg(Chunk(eeg.values[part], times, times, no_offset))
        recorder.tick(times[0])
    recorder.close()
    return path
