"""What import-linter cannot see: which names the built-in policies take from the front doors."""

import ast
from importlib import import_module

import pytest

from tests.support import ROOT

DOORS = ("solver", "tuning")


@pytest.mark.parametrize("path", sorted((ROOT / "policies").glob("[a-z]*.py")), ids=lambda path: path.name)
def test_a_built_in_policy_uses_only_public_names(path):
    used = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("simengine"):
            used += [(node.module, alias.name) for alias in node.names if alias.name not in DOORS]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in DOORS:
            used.append((f"simengine.{node.value.id}", node.attr))
    assert used
    assert [(module, name) for module, name in used if name not in import_module(module).__all__] == []
