import pytest

from paradigms import SpellerError, load_paradigm

FILE = """name = "Zoë's"
coding = "single"
columns = 2

[[targets]]
frequencies = [13.0]
phases = [0.5]

[[targets]]
frequencies = [17]
phases = [1]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_read_alike_however_an_editor_saved_them(tmp_path, encoding, line_end):
    (tmp_path / "p.toml").write_bytes(FILE.replace("\n", line_end).encode(encoding))
    paradigm = load_paradigm(tmp_path / "p.toml")
    assert (paradigm.name, paradigm.frequencies.tolist()) == ("Zoë's", [[13], [17]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frequencies = [17]", "frequences = [17]", 'line 10. Did you mean "frequencies"'),
        ("columns", "colums", 'line 3. Did you mean "columns"'),
        ('"single"', '"singel"', 'Did you mean "single"'),
        ('"single"', '"dual"', "takes two frequencies"),
        ("[17]\nphases = [1]", "[13]\nphases = [2.5]", "targets 0 and 1 share a code"),
        ("phases = [1]", "", "only one of targets 0 and 1 has phases"),
        ("[17]", "[nan]", "Give a number"),
        ("[17]", '["17"]', "Give a number"),
        ("[17]", "17", "not a list"),
        ("[17]", "[17", "not valid TOML"),
        ("[13.0]", "[13,5]", "2 frequencies"),
        ("columns = 2", "columns = 0", "Give a number"),
        ("phases = [1]", "phases = [1]\ncolumn = 0.5", "overlap"),
        ("phases = [1]", "phases = [1]" + "\n[[targets]]" * 1100, "from 2 to 1024"),
        ("columns = 2", "#" * 2**20, "over the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(FILE.replace(old, new), encoding="utf-8")
    with pytest.raises(SpellerError, match=message):
        load_paradigm(tmp_path / "p.toml")


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "p.toml").write_bytes(FILE.encode("cp1252"))
    with pytest.raises(SpellerError, match=r"line 1.*UTF-8"):
        load_paradigm(tmp_path / "p.toml")


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(SpellerError, match='Did you mean "jfpm12"'):
        load_paradigm("jfmp12")
