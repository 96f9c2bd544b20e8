"""Where `evaluate` runs: in processes on this computer, or on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

import joblib

from paradigms import SpellerError
from paradigms.extras import not_installed


@contextlib.contextmanager
def workers(tasks: int, jobs: int | None, scheduler: str | None) -> Iterator[Any]:
    if not scheduler:
        yield joblib.Parallel(min(tasks, jobs or joblib.cpu_count()), return_as="generator")
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise SpellerError(not_installed("--scheduler", "Dask", "cluster")) from error
    try:
        client = Client(scheduler, timeout=5)
    except (OSError, ValueError) as error:
        raise SpellerError(
            f'No Dask scheduler answers at "{scheduler}". Start one, or leave --scheduler out.'
        ) from error
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=30):
        yield joblib.Parallel(-1, return_as="generator")
