import numpy as np

from calibration.acquisition.eeg_input import Chunk
from calibration.recordings.recorder import Recorder
from calibration.recordings.xdf.reader import read_xdf
from calibration.recordings.xdf.writer import info_xml


def test_a_crash_at_any_moment_loses_under_half_a_second(tmp_path):
    header = info_xml(
        name="amp", type="EEG", channel_count=1, nominal_srate=250, channel_format="float32"
    )
    recorder = Recorder(path := tmp_path / "a.xdf", header, "float32")
    unwritten_seconds = []
    for times in np.split(np.arange(3000) / 250, 120):
        recorder.eeg(Chunk(np.ones((len(times), 1), np.float32), times, times, None))
        recorder.tick(times[-1])
        unwritten_seconds.append(times[-1] - read_xdf(path).streams[0].times[-1])
    recorder.close()
    assert max(unwritten_seconds) < 0.5
