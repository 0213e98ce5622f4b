"""The manual agrees with the code. `make site` checks its links."""

import re
import shlex
from pathlib import Path

import pytest

import kfgen
from kfgen.cli import _parser

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def sources():
    folders = ("host", "codegen", "firmware", "tools")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    return "\n".join(
        p.read_text() for p in paths if p.suffix in {".py", ".j2", ".c", ".h", ".toml"}
    )


def test_every_command_parses():
    text = "\n".join(page.read_text() for page in PAGES).replace("\\\n", "")
    lines = re.findall("^kfgen ([a-z]+ [^>|&\n]*)", "".join(text.split("```")[1::2]), re.M)
    assert len(lines) > 30
    for words in (shlex.split(line, comments=True) for line in lines):
        try:
            _parser(words).parse_args(words)
        except SystemExit:
            pytest.fail(f"kfgen {shlex.join(words)}")


def test_pages_that_the_code_names_exist():
    named = set(re.findall(r"docs/[\w/-]+\.md", sources()))
    assert named and {name for name in named if not (ROOT / name).is_file()} == set()


def test_troubleshooting_quotes_real_messages():
    [page] = (ROOT / "docs").rglob("troubleshooting.md")
    quotes = re.findall(r"^\| `([^`]+)`", page.read_text(), re.M)
    code = re.sub(r'"\s*\n\s*f?"', "", sources()).lower()
    pieces = [piece.strip() for quote in quotes for piece in quote.lower().split("…")]
    assert pieces and [piece for piece in pieces if piece not in code] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {kfgen.__version__}\n" in (ROOT / "CITATION.cff").read_text()
