"""The conventions that keep the core readable, as docs/architecture.md gives them."""

import ast
from collections import Counter
from pathlib import Path

import clarsta_core

CORE = Path(clarsta_core.__file__).parent
TREES = {path.relative_to(CORE): ast.parse(path.read_text(encoding="utf-8")) for path in CORE.rglob("*.py")}
METHODS = {path: tree for path, tree in TREES.items() if path.parts[0] in ("adaptive", "classic", "stepped")}
IN_FORMULAS = {0, 0.5, 1, 2, 3, 4}
NOT_TUNED = {"CENTER", "FORMS", "OTHER"}


def constants_of(tree):
    targets = [target for node in tree.body if isinstance(node, ast.Assign) for target in node.targets]
    names = [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    return [name for name in names if name.isupper() and not name.startswith("_")]


def test_no_two_constants_share_a_name():
    counts = Counter(name for tree in TREES.values() for name in constants_of(tree))
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_tuned_constant_is_used():
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    used |= {node.name for node in nodes if isinstance(node, ast.alias)}
    tuned = {name for path, tree in TREES.items() if path.name == "tuning.py" for name in constants_of(tree)}
    assert tuned - used == set()


def test_the_methods_keep_their_numbers_in_the_tuning_files():
    def bare_numbers(tree):
        definitions = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
        nodes = [node for definition in definitions for node in ast.walk(definition)]
        powers = [node for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)]
        in_powers = {side for power in powers for side in (power.left, power.right)}
        literals = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in in_powers]
        return [value for value in literals if isinstance(value, int | float) and value not in IN_FORMULAS]

    others = [tree for path, tree in METHODS.items() if path.name != "tuning.py"]
    assert [number for tree in others for number in bare_numbers(tree)] == []
    assert {name for tree in others for name in constants_of(tree)} <= NOT_TUNED


def test_an_objects_fields_are_written_by_its_own_methods_only():
    def is_foreign_write(node):
        if not (isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)):
            return False
        field = node.value if isinstance(node, ast.Subscript) else node
        return isinstance(field, ast.Attribute) and ast.unparse(field.value) != "self"

    trees = METHODS | {path: TREES[path] for path in (Path("run.py"), Path("optimizer.py"))}
    writes = [ast.unparse(node) for tree in trees.values() for node in ast.walk(tree) if is_foreign_write(node)]
    assert writes == ["optimizer._run"]  # `from_arrays` is a constructor
