"""A Sphinx extension that writes the references from the code.

A page asks for a reference with a line such as ``<!-- generated: commands -->``.
"""

import argparse
import inspect
import os
import re
import typing
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

from pydantic import BaseModel
from sphinx.application import Sphinx

import kfgen
from kfgen.cli import COMMANDS, _parser

_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _subcommands(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    choosers = [each for each in parser._actions if isinstance(each, argparse._SubParsersAction)]
    return {name: each for chooser in choosers for name, each in chooser.choices.items()}


def commands() -> Iterator[str]:
    def describe(title: str, parser: argparse.ArgumentParser, level: str) -> Iterator[str]:
        with mock.patch.dict(os.environ, COLUMNS="90"):
            yield f"{level} {title}\n\n```text\n{parser.format_help()}```\n"
        for action, inner in _subcommands(parser).items():
            yield from describe(f"{title} {action}", inner, level + "#")

    for name in COMMANDS:
        yield from describe(name, _subcommands(_parser([name]))[name], "##")


def python() -> Iterator[str]:
    for name in kfgen.__all__:
        kind = "class" if inspect.isclass(getattr(kfgen, name)) else "function"
        yield f"## {name}\n\n```{{eval-rst}}\n.. auto{kind}:: kfgen.{name}\n```\n"


def _tables_within(annotation: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_within(argument)


def protocol(table: type[BaseModel] = kfgen.Protocol) -> Iterator[str]:
    yield "| Key | Default | Range | Meaning |\n|---|---|---|---|"
    for key, field in table.model_fields.items():
        default = field.default
        if isinstance(default, tuple) and len(default) == 1:
            [default] = default
        bounds = [
            f"{sign}&nbsp;{getattr(rule, word):g}"
            for rule in field.metadata
            for word, sign in _BOUNDS.items()
            if hasattr(rule, word)
        ]
        plain = isinstance(default, int | float | str) and "(default" not in str(field.description)
        shown = default if plain else ""
        yield f"| `{key}` | {shown} | {', '.join(bounds)} | {field.description} |"
    yield ""
    for key, field in table.model_fields.items():
        for inner in _tables_within(field.annotation):
            yield f"## `{key}`\n\n{inspect.getdoc(inner)}\n"
            yield from protocol(inner)


_REFERENCES: dict[str, Callable[[], Iterator[str]]] = {
    each.__name__: each for each in (commands, python, protocol)
}


def _expand(_app: Sphinx, _page: str, source: list[str]) -> None:
    def generated(request: re.Match[str]) -> str:
        return "\n".join(_REFERENCES[request[1]]())

    source[0] = re.sub(r"<!-- generated: (\w+) -->", generated, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _expand)
