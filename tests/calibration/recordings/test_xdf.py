import io

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.support.recordings import recording
from calibration.recordings.xdf.reader import read_xdf
from calibration.recordings.xdf.writer import SAMPLE_TYPES, XdfWriter, info_xml
from paradigms import SpellerError


def open_stream(path, channel_format, channels, name="s"):
    writer = XdfWriter(path)
    header = info_xml(
        name=name,
        type="EEG",
        channel_count=channels,
        nominal_srate=0,
        channel_format=channel_format,
    )
    return writer, writer.add_stream(header, channel_format)


def through_pyxdf(folders, channel_format, values, name="s"):
    path, stamps = folders.mktemp("xdf") / "a.xdf", 1e5 + np.arange(len(values)) / 7
    writer, stream = open_stream(path, channel_format, len(values[0]), name)
    writer.samples(stream, stamps[:1], values[:1])
    writer.boundary()
    writer.clock_offset(stream, 1e5, 0.0)
    writer.samples(stream, stamps[1:], values[1:])
    writer.close()
    (read,), _ = pyxdf.load_xdf(path, synchronize_clocks=False)
    assert np.array_equal(read["time_stamps"], stamps)
    assert read["footer"]["info"]["sample_count"] == [str(len(values))]
    return read


@pytest.mark.parametrize("channel_format", SAMPLE_TYPES)
@settings(max_examples=25)
@given(data=st.data())
def test_pyxdf_reads_any_numbers(tmp_path_factory, channel_format, data):
    shapes = st.tuples(st.integers(1, 300), st.integers(1, 4))
    values = data.draw(arrays(SAMPLE_TYPES[channel_format], shapes))
    assert (
        through_pyxdf(tmp_path_factory, channel_format, values)["time_series"].tobytes()
        == values.tobytes()
    )


@settings(max_examples=40)
@given(texts=st.lists(st.text(max_size=300), min_size=1, max_size=5), name=st.text(min_size=1))
def test_pyxdf_reads_any_text(tmp_path_factory, texts, name):
    rows = [[text] for text in texts]
    read = through_pyxdf(tmp_path_factory, "string", rows, f"<&{name}>")
    assert read["time_series"] == rows
    assert not name.isprintable() or read["info"]["name"] == [f"<&{name}>"]


def test_a_file_cut_at_any_byte_gives_all_its_whole_chunks(tmp_path):
    path = tmp_path / "whole.xdf"
    writer, stream = open_stream(path, "int16", 2)
    ends = []
    for n in range(4):
        writer.samples(stream, [n, n + 0.5], np.full((2, 2), n))
        ends.append(path.stat().st_size)
        writer.clock_offset(stream, n, 0.0)
        writer.boundary()
    writer.close()
    whole = path.read_bytes()
    for length in range(4, len(whole) + 1):
        (tmp_path / "cut.xdf").write_bytes(whole[:length])
        values = [
            row[0] for stream in read_xdf(tmp_path / "cut.xdf").streams for row in stream.values
        ]
        assert values == [n for n, end in enumerate(ends) if end <= length for _ in range(2)]


def test_a_recording_is_never_replaced(tmp_path):
    XdfWriter(tmp_path / "a.xdf").close()
    with pytest.raises(FileExistsError):
        XdfWriter(tmp_path / "a.xdf")


def test_a_full_disk_is_reported_at_once_and_the_rest_opens(tmp_path):
    class FullDisk(io.FileIO):
        def write(self, data):
            super().write(data[:9])
            raise OSError(28, "No space left on device")

    writer, stream = open_stream(tmp_path / "a.xdf", "float32", 1)
    writer.samples(stream, [1.0], np.ones((1, 1)))
    writer._file.close()
    writer._file = FullDisk(tmp_path / "a.xdf", "a")
    with writer._file, pytest.raises(SpellerError, match=r"No space left.*kept"):
        writer.samples(stream, [2.0], np.ones((1, 1)))
    assert read_xdf(tmp_path / "a.xdf").streams[0].values.tolist() == [[1]]


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04", b"XDF:\x01\x09\x02\x00\x01\x00\x00\x00<in"]
)
def test_a_foreign_file_is_refused(tmp_path, content):
    (tmp_path / "a.xdf").write_bytes(content)
    with pytest.raises(SpellerError, match=r"not an XDF file|damaged"):
        read_xdf(tmp_path / "a.xdf")


@pytest.mark.parametrize(
    ("name", "samples", "empty"),
    [
        ("minimal", [9, 9], 0),
        ("empty_streams", [1, 10], 2),
        ("clock_resets", [175, 27815], 0),
        ("cyton_plain", [102, 39065], 0),
        ("cyton_twin_marker_streams", [102, 39076], 1),
        ("cyton_eeg_ends_early", [102, 39088], 0),
    ],
)
def test_other_labs_files_are_read_on_pyxdfs_clock(name, samples, empty):
    path = recording(f"data/xdf/{name}.xdf")
    file = read_xdf(path)
    assert sorted(len(stream.times) for stream in file.streams) == samples
    assert sum("has no samples" in line for line in file.skipped) == empty
    theirs = {len(s["time_stamps"]): s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]}
    for stream in file.streams * (name != "minimal"):
        assert stream.times == pytest.approx(theirs[len(stream.times)]["time_stamps"], abs=0.003)
