"""`redecode`: a stored spelling session, decided again from its EEG."""

from argparse import Namespace

from app.decoding.replay import decode_again
from app.paths import data_path
from app.terminal import Result
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder
from paradigms import SpellerError


def run(parsed: Namespace) -> Result:
    session = read_session(DataFolder(data_path(parsed.data)).find_session(parsed.session))
    pairs = [
        (marker.fields.get("target"), decision.target if decision else None)
        for marker, decision in decode_again(session)
    ]
    if not pairs:
        raise SpellerError(f"{session.path} has no selections. Give a spelling session.")
    live, again = map(list, zip(*pairs, strict=True))
    same = sum(one == other for one, other in pairs)
    text = f"{same} of {len(pairs)} decisions are the same as they were live."
    return Result({"live": live, "again": again, "same": live == again}, text, int(live != again))
