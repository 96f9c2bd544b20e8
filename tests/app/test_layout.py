"""No label leaves its key and no text is cut or covered, in any language, by the real font."""

import re
from itertools import combinations

import pytest
from PIL import ImageDraw

from app.screens.bars import paint_footer, paint_header
from app.screens.pages import paint_page
from app.screens.views import Board, Page
from app.texts import texts_in
from app.writing.language import language_codes
from benchmarks.support import gallery
from paradigms import load_paradigm
from paradigms.keyboards import COMPLETIONS
from paradigms.layout import footer_rect, header_rect, target_rects
from paradigms.loading import paradigm_names
from stimuli.lettering import label_box, label_image

SIZES = (1366, 768), (1920, 1080)
LEAST_PIXELS = 9


def sizes_for(language):
    """Everything scales with the screen, so the larger one is tried in one language alone."""
    return SIZES if language == "de" else SIZES[:1]


@pytest.fixture
def written(monkeypatch):
    """Each text that is drawn: its words, its size, the box of its ink, and its image's size."""
    found = []

    def text(draw, xy, words, _fill, face, anchor, stroke_width=0, **_):
        box = draw.textbbox(xy, words.strip(), face, anchor, stroke_width=stroke_width)
        found.extend([(words, face.size, box, draw.im.size)] * bool(words.strip()))

    monkeypatch.setattr(ImageDraw.ImageDraw, "text", text)
    return found


def faults(written, wanted, may_touch=False):
    """`wanted` are the texts that must be there in full."""

    def letters(text):
        return re.sub(r"[\s·-]", "", text)

    drawn = letters("".join(words for words, *_ in written))
    yield from (f"cut: {text}" for text in wanted if letters(text) not in drawn)
    for words, pixels, (left, top, right, bottom), (width, height) in written:
        # Boxes are rounded outward to whole pixels.
        if left < -1 or top < -1 or right > width + 1 or bottom > height + 1:
            yield f"outside: {words}"
        if pixels < LEAST_PIXELS:
            yield f"tiny: {words}"
        if re.search(r"[^.]…$", words) and not any(words in text for text in wanted):
            yield f"cut: {words}"
    for (one, _, a, image), (other, _, b, same) in combinations(written * (not may_touch), 2):
        if image == same and all(max(a[i], b[i]) < min(a[i + 2], b[i + 2]) for i in (0, 1)):
            yield f"covered: {one}, {other}"
    written.clear()


def label_faults(written, label, rect, size):
    image = label_image.__wrapped__(label, *label_box(rect.width, rect.height, size[1]))
    assert image.width <= rect.width and image.height <= rect.height
    return list(faults(written, [label], may_touch=True))


def every_page(speller, path=()):
    speller.path = list(path)
    yield speller.labels()
    for target, key in enumerate(speller.page):
        if key and key.page:
            yield from every_page(speller, (*path, target))


def every_label(language, name):
    """(target, label), also in capitals, when paused, and with long words to complete."""
    speller = gallery.speller_in(language, name)
    pages = [*every_page(speller), *every_page(gallery.speller_in(language, name, "plain", False))]
    likely = speller.language.likely_words("", "")
    longest = sorted(sorted(likely, key=likely.get)[-1000:], key=len, reverse=True)
    speller = gallery.speller_in(language, name, text="a ")
    speller.completions.update({k: (w, 0.1) for k, w in zip(COMPLETIONS, longest, strict=False)})
    pages += every_page(speller)
    speller.paused = True
    return {pair for labels in [*pages, speller.labels()] for pair in enumerate(labels) if pair[1]}


@pytest.mark.slow
@pytest.mark.parametrize("language", language_codes())
def test_no_label_leaves_its_key(written, language):
    layouts = {tuple(target_rects(load_paradigm(n), SIZES[0])): n for n in paradigm_names()}
    found = []
    for name in layouts.values():
        labels = every_label(language, name)
        for size in sizes_for(language):
            rects = target_rects(load_paradigm(name), size)
            for label, rect in {(label, rects[t]._replace(x=0, y=0)) for t, label in labels}:
                found += [(name, size, f) for f in label_faults(written, label, rect, size)]
    assert not found


@pytest.mark.slow
@pytest.mark.parametrize("language", language_codes())
def test_no_page_or_bar_cuts_or_covers_a_text(written, language, tmp_path):
    say, found = texts_in(language), []
    views = gallery.pages(language, tmp_path) + gallery.boards(language, "jfpm40", predicts=False)
    bars = {(v.prompt, v.invitation, v.status, v.alert): v for v in views if isinstance(v, Board)}
    for size in sizes_for(language):
        for page in dict.fromkeys(view for view in views if isinstance(view, Page)):
            paint_page(page, size, say)
            wanted = [page.title, *([page.fault] if page.fault else page.paragraphs)]
            found += faults(written, [*wanted, *(row.label for row in page.rows[:3])])
        for board in bars.values():
            paint_header(board, header_rect(size)[2:])
            paint_footer(board, footer_rect(size)[2:], say)
            found += faults(written, [board.prompt, board.alert or board.status])
    assert len(views) > 40 and not found


def test_these_checks_find_what_does_not_fit(written):
    size, say = SIZES[0], texts_in("en")
    key = target_rects(load_paradigm("mfsc160"), size)[0]
    assert label_faults(written, "a phrase that is far too long for so small a key " * 2, key, size)
    paint_page(Page("A title that is far too long " * 4), size, say)
    assert any(fault.startswith("cut") for fault in faults(written, []))
    paint_page(Page("Title", ("words " * 900,)), size, say)
    assert {fault.split(":")[0] for fault in faults(written, [])} >= {"outside", "covered"}


def test_a_group_keeps_its_letters_words_and_commands_apart(written):
    labels = gallery.speller_in("en", "jfpm4", text="I would like to ").labels()
    with_words = next(label for label in labels if "123" in label)
    assert [line.count("\t") for line in with_words.splitlines()] == [3, 3]
    assert labels[-1] == "talk\thelp\n␣ . , ⌫"
    label_image.__wrapped__("x y\nsee\tbe", 280, 120, 60)
    assert [words.split() for words, *_ in written] == [["x", "y"], ["see", "·", "be"]]
