"""Imports run one way."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported(node):
    """The modules that run when this one does; those imported only for type names are left out."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_no_two_parts_import_each_other():
    needs = defaultdict(set)
    for folder in (ROOT / "host", ROOT / "codegen"):
        for path in folder.rglob("*.py"):
            part = path.relative_to(folder).with_suffix("").parts[:2]
            names = imported(ast.parse(path.read_text(encoding="utf-8")))
            needs[part] |= {tuple(name.split(".")[:2]) for name in names} - {part}
    graphlib.TopologicalSorter(needs).prepare()
    assert ("kfgen", "design") in needs["kfgen", "fitting"]
    for part, others in needs.items():
        assert ("kfgen", "cli") not in others or part == ("kfgen", "__main__")
        assert part[0] == "kfgen" or not any(other[0] == "kfgen" for other in others)
