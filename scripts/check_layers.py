"""Fails on an include that points up the order of layers in CMakeLists.txt, or out of the public headers.

It also fails on two headers that give a type the same name, which the linker would silently take for one.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"]+)[>"]', re.MULTILINE)
TYPE = re.compile(r"^(?:struct|class|enum class) (\w+) (?:final |: .*)?\{", re.MULTILINE)
BESIDE_SLAM = {"io", "store", "recordings", "outputs", "sim", "eval"}
SLAM_STAGES = {"tracking", "mapping", "loops"}


def layer_order(root: Path) -> list[str]:
    found = re.search(r"foreach\(layer\s([^)]*)\)", (root / "CMakeLists.txt").read_text(encoding="utf-8"))
    if not found:
        sys.exit("CMakeLists.txt has no foreach(layer ...) that gives the order of layers.")
    return found[1].split()


def objection(layer: str, header: str, order: list[str]) -> str | None:
    """Why a file of this layer may not include that header. The layer of the public headers is `plumbline`."""
    target = header.split("/")[0]
    if ".." in header:
        return "name a header by its path below src/ or include/"
    if layer == "plumbline":
        if target != "plumbline" and not re.fullmatch(r"[a-z_]+", header):
            return "public headers include only each other and the C++ standard library"
    elif layer in BESIDE_SLAM and target in SLAM_STAGES:
        return f"{layer} stands beside the SLAM stages and may not use {target}"
    elif target in order and order.index(target) > order.index(layer):
        return f"{target} lies above {layer}"
    return None


def violations(root: Path) -> Iterator[str]:
    order = layer_order(root)
    homes: dict[str, Path] = {}
    for path in sorted([*root.glob("include/**/*.h"), *root.glob("src/**/*.h"), *root.glob("src/**/*.cc")]):
        name = path.relative_to(root)
        layer = name.parts[1]
        if layer not in [*order, "plumbline"]:
            yield f"{name}: {layer} is not among the layers in CMakeLists.txt"
            continue
        text = path.read_text(encoding="utf-8")
        for include in INCLUDE.finditer(text):
            if reason := objection(layer, include[1], order):
                line = text.count("\n", 0, include.start()) + 1
                yield f"{name}:{line}: includes {include[1]}, but {reason}"
        for kind in TYPE.findall(text) if path.suffix == ".h" else []:
            if homes.setdefault(kind, name) != name:
                yield f"{name}: {kind} is also a type of {homes[kind]}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(__file__).resolve().parent.parent)) or 0)
