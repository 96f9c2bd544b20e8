from string import ascii_lowercase, digits

import pytest

from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import BACK, Key, load_keyboard, route, usual_keyboard
from paradigms.loading import paradigm_names


def groups(page):
    for key in page:
        if key and key.page:
            yield key.page
            yield from groups(key.page)


@pytest.mark.parametrize("measuring", [True, False])
@pytest.mark.parametrize("name", paradigm_names())
def test_every_paradigm_writes_the_basics_and_every_page_has_a_way_back(name, measuring):
    paradigm = load_paradigm(name)
    home = load_keyboard(usual_keyboard(paradigm, measuring), paradigm)
    assert {*ascii_lowercase, *digits, *" .,", "backspace"} <= set(Key("", home).leaves())
    assert all(page[-1] == Key(BACK) and len(page) == len(home) for page in groups(home))


def test_the_plain_keyboard_is_direct_on_forty_targets():
    home = load_keyboard("plain", load_paradigm("qwerty40"))
    assert [key.name for key in home] == [*ascii_lowercase, *digits, *" .,", "backspace"]


def test_heavy_keys_take_fewer_steps_and_the_order_stays():
    paradigm = load_paradigm("jfpm4")
    even, weighted = (
        load_keyboard("plain", paradigm),
        load_keyboard("plain", paradigm, weights={"t": 1}),
    )
    assert len(route(weighted, "t")) == 1 < len(route(even, "t"))
    assert list(Key("", weighted).leaves()) == list(Key("", even).leaves())


@pytest.mark.parametrize(
    ("pages", "message"),
    [
        ('home = ["a", "bakspace"]', 'Did you mean "backspace"'),
        ('home = ["a", "page:more"]', 'no page called "more"'),
        ('home = ["a", "page:home"]', "two keys lead"),
        ('home = ["a", 1]', "not text"),
        ('home = [""]', "no keys"),
        ('start = ["a"]', "no home page"),
    ],
)
def test_a_faulty_keyboard_is_refused(tmp_path, pages, message):
    (tmp_path / "k.toml").write_text(f"[pages]\n{pages}")
    with pytest.raises(SpellerError, match=message):
        load_keyboard(str(tmp_path / "k.toml"), load_paradigm("jfpm4"))
