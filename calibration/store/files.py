"""Careful reading and writing: versioned, never half-written, and never running a file's code."""

import contextlib
import json
import shutil
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paradigms import SpellerError
from paradigms.limits import MAX_UNPACKED_BYTES
from paradigms.text_files import read_text

VERSION = 1


@contextlib.contextmanager
def scratch_in(parent: Path) -> Iterator[Path]:
    """On Windows, a temporary directory would hand down rights for its owner alone."""
    folder = parent / f".partial-{uuid.uuid4().hex[:8]}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A path to write a file or folder at, which takes the place of `path` only once whole."""
    try:
        with scratch_in(path.parent) as folder:
            draft = folder / "new" / path.name
            draft.parent.mkdir()
            yield draft
            if path.is_dir() and draft.is_dir():
                shutil.move(path, folder / "old")
            draft.replace(path)
    except OSError as error:
        raise SpellerError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a place that you may write to, with enough free space."
        ) from error


def require_version(version: Any, what: object) -> None:
    if not isinstance(version, int | float):
        raise SpellerError(f"{what} has {version!r} for a format version, not a number. Fix it.")
    if version > VERSION:
        raise SpellerError(
            f"{what} has format version {version}, and this program reads up to {VERSION}. "
            "Update ssvep-speller."
        )


def read_json(path: Path) -> dict[str, Any]:
    """A stored table; empty if the file does not exist."""
    if not path.exists():
        return {}
    text = read_text(path)
    try:
        table = json.loads(text)
        require_version(table["version"], path)
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError) as error:
        raise SpellerError(
            f"{path} is damaged or not one of ours ({error}). Fix it, or move it away."
        ) from error
    return table


def write_json(path: Path, table: Mapping[str, Any]) -> None:
    with staged(path) as draft:
        draft.write_text(json.dumps({**table, "version": VERSION}, indent=2), encoding="utf-8")


def require_small_archive(archive: zipfile.ZipFile, path: Path, limit: int) -> None:
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise SpellerError(f"{path} unpacks to over {limit // 2**30} GB, the limit. Split it.")


def read_arrays(path: Path) -> dict[str, NDArray]:
    """The arrays of an .npz file. Pickles are refused, and sizes are checked before reading."""
    try:
        with zipfile.ZipFile(path) as archive:
            require_small_archive(archive, path, MAX_UNPACKED_BYTES)
            arrays = {}
            for member in archive.infolist():
                with archive.open(member) as file:
                    _require_honest_size(file, member.file_size)
                    name = member.filename.removesuffix(".npy")
                    arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
            require_version(arrays["version"].item() if "version" in arrays else VERSION, path)
    except SpellerError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except Exception as error:
        raise SpellerError(
            f"{path} is damaged, or not an .npz file of plain arrays ({error}). "
            "Use an intact copy, saved with no pickled objects."
        ) from error
    return arrays


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with staged(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, version=VERSION, **arrays)


def _require_honest_size(file: Any, stored_bytes: int) -> None:
    """numpy sets aside whatever memory a header asks for."""
    major, _ = np.lib.format.read_magic(file)
    read = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    if np.prod(shape, dtype=float) * max(1, dtype.itemsize) > stored_bytes:
        raise ValueError("an array is larger than its file")
    file.seek(0)
