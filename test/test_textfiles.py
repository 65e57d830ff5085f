import pytest

from orbitarm import InputError
from orbitarm.textfiles import parse_yaml, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "file").write_bytes("spin: 3 °/s\r\n".encode(encoding))
    assert parse_yaml(read_text(tmp_path / "file")) == {"spin": "3 °/s"}


def test_a_code_page_is_used_if_declared_and_never_guessed(tmp_path):
    path, text = tmp_path / "file", '<?xml version="1.0" encoding="windows-1252"?>\n<!-- 3° -->'
    path.write_bytes(text.encode("cp1252"))
    assert read_text(path) == text
    path.write_bytes("a: 1\nspin: 3 °/s".encode("cp1252"))
    with pytest.raises(InputError, match="file: line 2 is not valid utf-8"):
        read_text(path)


def test_an_empty_file_is_called_so(tmp_path):
    (tmp_path / "file").write_text("\n")
    with pytest.raises(InputError, match="file: is empty"):
        read_text(tmp_path / "file")


def test_numbers_are_read_as_in_yaml_1_2():
    assert parse_yaml("[1e-3, 010, -.5, 1:30, 2026-01-02]") == [
        0.001,
        10,
        -0.5,
        "1:30",
        "2026-01-02",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is repeated"),
        ("a:\n\tb: 1", "replace the tab in line 2"),
        ("a:\N{NO-BREAK SPACE}1\nb: 2", "replace the no-break space in line 1"),
        ("a: !!python/name:os.getcwd", "could not determine a constructor"),
        ("a: !!bool perhaps", "is not YAML"),
        ("a: !!timestamp soon", "is not YAML"),
        ("a: \0", "is not YAML"),
    ],
)
def test_bad_yaml_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text)
