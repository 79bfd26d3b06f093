import pytest

from ingest.documents import MAX_BYTES, Schema, load_document
from ingest.errors import InputError


class Part(Schema):
    size_m: float
    states: tuple[str, ...] = ()


class Whole(Schema):
    parts: dict[str, Part]


CLEAN = "parts:\n  pump:\n    size_m: 1e-3\n    states: [yes, no, on, 12:30]\n"


def load(tmp_path, content):
    path = tmp_path / "whole.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_document(path, Whole)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_words_stay_words_however_the_file_was_saved(tmp_path, encoding, line_end):
    whole = load(tmp_path, CLEAN.replace("\n", line_end).encode(encoding))
    assert whole.parts == {"pump": Part(size_m=0.001, states=("yes", "no", "on", "12:30"))}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("size_m", "size"), r"line 3: parts.pump.size: unknown key; did you mean 'size_m'\?"),
        ("parts:\n  pump:\n    states: []\n", "line 2: parts.pump: add the missing key 'size_m'"),
        (CLEAN.replace("1e-3", "big"), "line 3: parts.pump.size_m: should be a number"),
        (CLEAN + "  pump: {size_m: 2}\n", "line 5: 'pump' is already on line 2"),
        ("parts:\n\tpump: {}\n", "line 2: .*spaces, not tabs"),
        (b"parts:\n  caf\xe9: {}\n", "line 2: this is not UTF-8"),
        (b"parts:\n  'a #caf\xe9': {}\n", "line 2: this is not UTF-8"),
        (f"```yaml\n{CLEAN}```\n", "line 1: .*remove the ``` lines"),
        (CLEAN.replace("1e-3", ""), "line 3: parts.pump.size_m: has no value"),
        ("# nothing\n", "the file is empty"),
        ("- a\n", "expected lines of `key: value`"),
        ("parts: !!python/object/apply:os.getpid []\n", "line 1"),
        pytest.param("[" * 200 + "]" * 200, "nested more than 60 deep", id="deep"),
        ("parts: &a [*a]\n", "levels with aliases expanded"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit", id="large"),
    ],
)
def test_a_bad_document_is_refused_with_its_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_a_comment_may_be_in_another_code_page(tmp_path):
    commented = "# Bjørn's\n" + CLEAN.replace("\n", "  # at 90 °C\n")
    assert load(tmp_path, commented.encode("cp1252")) == load(tmp_path, CLEAN)
