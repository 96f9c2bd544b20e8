"""What the benchmarks share. Each keeps LSL on this computer and BLAS on one thread."""

import contextlib
import os
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from app.cli import ONE_THREAD
from stimuli.lsl_scope import settings_text


@contextlib.contextmanager
def isolated():
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        path = Path(folder, "lsl_api.cfg")
        path.write_text(f"[lab]\nSessionID = benchmark-{uuid.uuid4().hex}\n")
        os.environ.update(LSLAPICFG=str(path), SSVEP_SPELLER_DATA=str(Path(folder, "data")))
        os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
        path.write_text(settings_text(local=True))
        yield


def run_parts(*parts):
    """Run the parts named on the command line, or all of them."""
    with isolated():
        for part in parts:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(f"\n{part.__name__}: {part.__doc__.splitlines()[0]}", flush=True)
                part()


def each(function, people):
    return Parallel(-1)(delayed(function)(person) for person in people)


def median_ms(work, repeats=30, clock=time.perf_counter):
    """After one run that fills the caches."""
    work()
    spans = []
    for _ in range(repeats):
        began = clock()
        work()
        spans.append(clock() - began)
    return 1000 * float(np.median(spans))
