from app.desktop.mirror import Mirror


class Editors:
    """Two programs that each hold a text."""

    def __init__(self):
        self.texts, self.front = ["Dear Sir, ", "notes"], 0

    def focus(self):
        return self.front

    def type(self, keys):
        for key in keys:
            text = self.texts[self.front]
            self.texts[self.front] = text[:-1] if key == "\b" else text + key


def test_it_never_deletes_more_than_it_typed():
    mirror = Mirror(editors := Editors(), "resumed")
    for text in ("resumed ab", "resumed", "res", "resu"):
        mirror.show(text)
    assert editors.texts[0] == "Dear Sir, u"


def test_nor_in_a_program_that_it_typed_nothing_into():
    mirror = Mirror(editors := Editors(), "")
    mirror.show("abc")
    editors.front = 1
    for text in ("ab", "", "x"):
        mirror.show(text)
    assert editors.texts == ["Dear Sir, abc", "notesx"]


def test_an_edit_in_the_middle_is_followed_unless_the_text_there_is_not_its_own():
    mirror = Mirror(editors := Editors(), "resumed")
    for text in ("resumed a c", "resumed a b c", "resmed a b c", "resmed b c"):
        mirror.show(text)
    assert editors.texts[0] == "Dear Sir,  b c"
