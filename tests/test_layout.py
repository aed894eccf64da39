import ast
from importlib.util import resolve_name
from pathlib import Path

import dwave_clump

LAYERS = [
    "cli",
    "benchmark",
    "hybrid",
    "io",
    "generators",
    "samplers",
    "search",
    "kernels",
    "atomic",
    "machine",
]


def test_imports_point_down_the_layers():
    root, upward = Path(dwave_clump.__file__).parent, []
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and parts[0] in LAYERS:
                name = resolve_name(
                    "." * node.level + (node.module or ""), ".".join(("dwave_clump", *parts[:-1]))
                )
                if set(name.split(".")[1:2]) & set(LAYERS[: LAYERS.index(parts[0])]):
                    upward.append((path.name, name))
    assert upward == []
