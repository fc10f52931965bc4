import pytest

from extinction_lib import Model, ModelError

TEXT = "# Modèle à naissances\n\nµ = 0.5\n-> X :\t1\nX -> 0 : µ × X  # la fin"
EXPECTED = Model("μ = 0.5\n0 -> X : 1\nX -> 0 : μ * X")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_gives_the_same_model_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "model.txt"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert Model.from_file(path) == EXPECTED


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "model.txt"
    path.write_bytes("X -> 0 : X\nβ = 2".encode("cp1253"))
    with pytest.raises(ModelError, match="(?s)line 2.*encoding"):
        Model.from_file(path)
    assert Model.from_file(path, encoding="cp1253").parameters == {"β": 2}


def test_a_word_document_is_recognised(tmp_path):
    path = tmp_path / "model.docx"
    path.write_bytes(b"PK\x03\x04 and so on")
    with pytest.raises(ModelError, match="plain text"):
        Model.from_file(path)
