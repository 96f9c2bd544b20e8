from datetime import datetime

from hypothesis import given
from hypothesis import strategies as st

from calibration.recordings.xdf.writer import XdfWriter
from calibration.store.folder import DataFolder, person_key, safe_name

names = st.text(min_size=1, max_size=40).filter(str.strip) | st.sampled_from(
    ["Zoë 01", "../x", "CON", "x", ".", "a/b"]
)


@given(names, names)
def test_any_name_is_a_folder_of_its_own_on_any_system(one, other):
    assert (
        set(safe_name(one)) <= set("abcdefghijklmnopqrstuvwxyz0123456789_-")
        and safe_name(one) != "con"
    )
    assert (safe_name(one) == safe_name(other)) == (person_key(one) == person_key(other))


def test_sessions_keep_their_order_when_the_clocks_go_back(tmp_path):
    data, folders = DataFolder(tmp_path), []
    for began in ("2026-10-25T02:50:00+02:00", "2026-10-25T02:10:00+01:00"):
        began = datetime.fromisoformat(began)
        folders.append(data.new_session("spell", began.replace(tzinfo=None)))
        XdfWriter(folders[-1] / "recording.xdf", began).close()
    earlier = data.new_session("spell", datetime(2026, 10, 1))
    XdfWriter(earlier / "recording.xdf").close()
    assert data.sessions() == [earlier, *folders]
    assert data.find_session("latest").parent == folders[-1]
