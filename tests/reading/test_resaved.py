"""Settings files that an editor or another system has saved again."""

import unicodedata

import pytest

from kfgen.tracker import read_protocol

TEXT = 'format = 2\njitter_s = 1.5\n\n[[condition]]\nname = "crête"\nphase_deg = 12.5\nmarker = 3\n'


@pytest.mark.parametrize(
    "data",
    [
        unicodedata.normalize("NFD", TEXT).encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(" = ", "\N{NO-BREAK SPACE}= ").encode("cp1252"),
    ],
)
def test_a_list_of_conditions(tmp_path, data):
    (tmp_path / "protocol.toml").write_bytes(data)
    protocol = read_protocol(tmp_path / "protocol.toml")
    (condition,) = protocol.conditions
    assert protocol.jitter_s == 1.5
    assert (condition.name, condition.phase_deg, condition.marker) == ("crête", 12.5, 3)
