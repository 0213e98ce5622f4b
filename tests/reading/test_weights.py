"""Weights files, as people type and re-save them."""

import pytest

from kfgen import InputError
from kfgen.reading.tables.weights import read_weights

CLEAN = "channel,weight\nC3,1\nFC1,-0.25\nCP5,-0.75\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        f"Filtre de José\n\n# left hand\n{CLEAN},\n".encode("cp1252"),
        b"C3 1\nFC1   -.25\nCP5\t-7.5e-1",
        b"C3,FC1,CP5\n1,-0.25,-0.75\n",
        b'channel,weight,note\n"C3",1,"two\nlines"\nFC1,-0.25,5" left\nCP5,-0.75,2"\n',
        b"Weight,Note,Electrode\n1,centre,C3\n-0.25,,FC1\n-0.75,,CP5\n",
    ],
)
def test_forms(tmp_path, content):
    (tmp_path / "w.csv").write_bytes(content)
    assert read_weights(tmp_path / "w.csv") == {"C3": 1, "FC1": -0.25, "CP5": -0.75}


@pytest.mark.parametrize(
    "text, cause",
    [
        (CLEAN + "C3,2\n", "line 5: channel 'C3' is listed twice"),
        (CLEAN + "Cz,\n", "line 5: .*missing"),
        (CLEAN + "Cz,inf\n", "line 5"),
        (CLEAN + "Cz,-0,25\n", "line 5: .*decimal comma"),
        ("C3,l\nFC1,-0.25\nCP5,-0.75\n", "cannot read a weight in 'C3,l'"),
        ("C3,0\nC4,0\n", "zero"),
        ("1\n-0.25\n", "1 column"),
        ("", "empty"),
    ],
)
def test_mistakes(tmp_path, text, cause):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_weights(tmp_path / "w.csv")
