import pytest
from PIL import Image

from app.writing.speller import Speller
from paradigms import SpellerError, load_paradigm


@pytest.fixture
def speller_with(tmp_path):
    Image.new("RGB", (4, 4)).save(tmp_path / "my cup.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "my cup.png").read_bytes()[:45])

    def make(entry, phrases=()):
        pages = f'[pages]\nhome = ["a", {entry}, "page:more"]\nmore = ["水", "phrase1"]'
        (tmp_path / "keys.toml").write_text(pages, "utf-8")
        return Speller(load_paradigm("jfpm4"), str(tmp_path / "keys.toml"), "ab", phrases=phrases)

    return make


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        ('"word:cold water image:my cup.png"', "cold water"),
        ('"image:my cup.png word:water"', "water"),
        ('["word:water", "image:my cup.png"]', "water"),
        ('["image:my cup.png", "b"]', "b"),
        ('"  image:my cup.png"', " "),
    ],
)
def test_a_key_has_its_picture_and_does_what_it_says(speller_with, tmp_path, entry, text):
    speller = speller_with(entry)
    assert speller.images() == (None, tmp_path / "my cup.png", None, None)
    speller.select(1)
    assert speller.draft.text == text
    speller.select(2)
    assert speller.images() == (None,) * 4


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"b image:mug.png"', "there is no picture .*mug.png"),
        ('"b image:cut.png"', "cut.png cannot be read"),
        ('"b image:keys.toml"', "keys.toml cannot be read"),
        ('"image:my cup.png"', "must do one thing"),
        ('["a", "b"]', "must do one thing"),
    ],
)
def test_a_faulty_picture_is_refused(speller_with, entry, message):
    with pytest.raises(SpellerError, match=message):
        speller_with(entry)


def test_the_characters_are_those_of_every_page_and_phrase(speller_with):
    characters = speller_with('"word:né"', phrases=["Hi ☕"]).characters()
    assert set("aAéÉ水☕←") <= characters
    assert not set("\n\tж") & characters
