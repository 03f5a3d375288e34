"""The faults that can be planted: those of Cosmic Ray's operators that a person might write by mistake.

Its others, such as `+` to `<<`, fail at once on any input and would flatter the tests.
"""

import ast
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import parso
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.operator import Operator

_ARITHMETIC = "Add_Sub Sub_Add Mul_Div Div_Mul FloorDiv_Mul Mod_FloorDiv Pow_Mul BitAnd_BitOr BitOr_BitAnd"
_COMPARISONS = "Lt_LtE Lt_Gt LtE_Lt LtE_Gt Gt_GtE Gt_Lt GtE_Gt GtE_Lt Eq_NotEq NotEq_Eq Is_IsNot IsNot_Is"
_NAMES = (
    *(f"ReplaceBinaryOperator_{swap}" for swap in _ARITHMETIC.split()),
    *(f"ReplaceComparisonOperator_{swap}" for swap in _COMPARISONS.split()),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Not", "Invert")),
    *("AddNot", "ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    "NumberReplacer",
)
_PAIRS = ("min max", "minimum maximum", "argmin argmax", "floor ceil", "any all", "+= -=", "*= /=")
_OPPOSITES = {a: b for pair in _PAIRS for a, b in (pair.split(), pair.split()[::-1])}


class _Opposite(Operator):
    """The slips of array code that Cosmic Ray lacks."""

    def mutation_positions(self, node):
        if isinstance(node, parso.tree.Leaf) and node.value in _OPPOSITES:
            is_called = node.get_next_leaf().value == "(" and node.get_previous_leaf().value != "def"
            if is_called or node.type == "operator":
                yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        node.value = _OPPOSITES[node.value]
        return node

    @classmethod
    def examples(cls):
        return ()


_OPERATORS = [*(plugins.get_operator(f"core/{name}")() for name in _NAMES), _Opposite()]


@dataclass(frozen=True)
class Mutant:
    path: Path
    line: int
    statement: range
    """The lines that a test must run to meet the fault."""
    operator: Operator
    occurrence: int

    def applied_to(self, source: str) -> str:
        return mutate_code(source, self.operator, self.occurrence)


def draw(root: Path, paths: list[Path], count: int, seed: int) -> tuple[list[Mutant], int]:
    """One fault at each of `count` random places, and the number of places that there are."""
    places = [place for path in paths for place in _places(path, (root / path).read_text())]
    chance = random.Random(seed)
    drawn = [chance.choice(place) for place in chance.sample(places, min(count, len(places)))]
    return sorted(drawn, key=lambda mutant: (mutant.path, mutant.line)), len(places)


def _places(path: Path, source: str) -> list[list[Mutant]]:
    tree, nodes = ast.parse(source), list(ast_nodes(get_ast(source)))
    inert = [((n.lineno, n.col_offset), (n.end_lineno, n.end_col_offset)) for n in _inert(tree)]
    statements = [range(n.lineno, n.end_lineno + 1) for n in ast.walk(tree) if isinstance(n, ast.stmt)]
    places = defaultdict(list)
    for operator in _OPERATORS:
        positions = [position for node in nodes for position in operator.mutation_positions(node)]
        for occurrence, (start, stop) in enumerate(positions):
            if not any(first <= start < last for first, last in inert):
                statement = min((lines for lines in statements if start[0] in lines), key=len)
                places[start, stop].append(Mutant(path, start[0], statement, operator, occurrence))
    return list(places.values())


def _inert(tree: ast.AST) -> Iterator[ast.expr]:
    """What computes nothing: annotations, decorators, assertions, and `zip`'s check of lengths."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(returns=ast.expr() as annotation):
                yield annotation
            case ast.arg(annotation=ast.expr() as annotation) | ast.AnnAssign(annotation=annotation):
                yield annotation
            case ast.Assert(test=value) | ast.keyword(arg="strict", value=value):
                yield value
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield from node.decorator_list
