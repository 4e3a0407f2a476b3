"""Names for groups: the model's own class where a block is a module, and else a word for the structure."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...data.facts import facts
from ...data.kinds import FORMS, KINDS
from ...data.network import Group
from .differences import Profile, differences, last_merge, outer_units
from .graph import Graph, weighted
from .level import Tree
from .modules import CONTAINERS

_SHORT = {"conv": "Conv", "depthwise": "Depthwise", "pool": "Pool", "norm": "Norm"}
_SHORT["separable"] = "Separable conv"
_BY_ORIGIN = {"loop": "Step", "cell": "Cell", "tower": "Shared head", "sibling": "Branch"}
_LONGEST_PATTERN_NAME = 44


def name_groups(tree: Tree, instances: dict[int, list[str]]) -> dict[int, Group]:
    namesakes: dict[str, list[int]] = defaultdict(list)
    for structure, blocks in instances.items():
        namesakes[_name(tree, blocks)].append(structure)
    groups: dict[int, Group] = {}
    used: set[str] = set()
    for name, structures in namesakes.items():
        firsts = [instances[structure][0] for structure in structures]
        variants = (
            differences([[_profile(tree, b) for b in instances[s]] for s in structures])
            if firsts[1:]
            else [""]
        )
        for structure, first, variant in zip(structures, firsts, variants):
            key, origin = f"{name} ({variant})" if variant else name, tree.origin[first]
            if key in used:
                key = f"{key} at {tree.leaves(first)[0]}"
            used.add(key)
            groups[structure] = Group(key, name, origin, variant, first in tree.label and origin != "loop")
    return groups


def _name(tree: Tree, blocks: list[str]) -> str:
    first = blocks[0]
    if tree.origin[first] == "pattern":
        return _pattern_name(tree, first)
    if first in tree.label and tree.origin[first] != "loop":
        return tree.label[first]
    parts = [key for key in tree.members[first] if key in tree.members]
    if tree.origin[first] == "sequence" and len(parts) == len(tree.members[first]) == 2:
        classes = [tree.label.get(key, "") for key in parts if tree.origin[key] == "module"]
        if len(set(classes)) == 2 and all(classes):
            return " + ".join(classes)
    words = describe(tree.graph, tree.leaves(first), tree.origin[first])
    if words == "Block" and all(block in tree.module for block in blocks):
        name, count = Counter(_attribute_name(tree.module[block]) for block in blocks).most_common(1)[0]
        return name if name and count == len(blocks) else words
    return words


def _profile(tree: Tree, block: str) -> Profile:
    def unit(key: str) -> str | None:
        return tree.label[key] if tree.origin.get(key) == "unit" else None

    leaves = sorted(tree.leaves(block), key=tree.position.__getitem__)
    units = outer_units(block, lambda key: tree.members.get(key, ()), unit)
    return Profile(tree.graph, leaves, units, tree.module.get(block, leaves[-1]))


def _pattern_name(tree: Tree, block: str) -> str:
    """Such as "5 local + 1 global": how many of its blocks there are of each kind."""
    members = list(tree.members[block])
    examples = {tree.structure(key): _profile(tree, key) for key in members}
    told = dict(zip(examples, differences([[each] for each in examples.values()])))
    stated = [
        [word for leaf in tree.leaves(key) for word in facts(tree.graph.layers[leaf])] for key in members
    ]
    telling = [[word for word in own if any(word not in other for other in stated)] for own in stated]
    for words in (
        [told[tree.structure(key)].partition(", ")[0] for key in members],
        [f"with {own[0]}" if own else "without" for own in telling],
    ):
        counts = Counter(words)
        name = _counted(counts)
        plain = all(re.match(r"(?!at |as at )[^\W\d]", word) for word in words)
        if plain and len(counts) > 1 and len(name) <= _LONGEST_PATTERN_NAME:
            return name
    classes = {tree.label.get(key) for key in members}
    return f"{len(members)} {classes.pop() or 'block'}s" if len(classes) == 1 else f"{len(members)} blocks"


def _counted(counts: Counter[str]) -> str:
    lacking = next((word for word in counts if word == "without" or word.startswith("no ")), None)
    if lacking is None or len(counts) != 2:
        return " + ".join(f"{count} {word}" for word, count in counts.items())
    (having,) = counts.keys() - {lacking}
    return f"{counts[having]} with {having.removeprefix('with ')} + {counts[lacking]} without"


def _attribute_name(module: str) -> str:
    """For a container, or a module of an ONNX file, which has no class: `resblocks` of `dec.resblocks.2`."""
    words = re.findall(r"[^\W\d](?:\w*[^\W\d_])?", module)
    return words[-1] if words and words[-1].capitalize() not in CONTAINERS else ""


def _fewest_weighted(graph: Graph, leaves: Sequence[str], end: str) -> int:
    """How many layers with weights, norms aside, lie on the shortest way through a block."""
    counts: dict[str, int] = {}
    for key in sorted(leaves, key=graph.position.__getitem__):
        before = min((counts.get(source, 0) for source in graph.inputs[key]), default=0)
        counts[key] = before + (weighted(graph.layers[key]) and graph.faces[key] != "norm")
    return counts[end]


def describe(graph: Graph, leaves: Sequence[str], origin: str) -> str:
    """A word for a block's structure."""
    faces = [graph.faces[leaf] for leaf in leaves]
    merge, inside = last_merge(graph, leaves), set(leaves)
    last = graph.faces[merge]
    attentions = faces.count("core") + faces.count("attention")
    if origin in _BY_ORIGIN:
        return _BY_ORIGIN[origin]
    if attentions:
        plain = faces.count("add") > attentions and attentions < 3 and "conv" not in faces
        return "Transformer layer" if plain else "Attention block"
    entries = {source for leaf in leaves for source in graph.inputs[leaf]} - inside
    if origin == "branch" or (origin == "module" and len(graph.inputs[merge]) > 1 and len(entries) == 1):
        if last == "add":
            learns = any(weighted(graph.layers[leaf]) for leaf in leaves)
            skips = not set(graph.inputs[merge]) <= inside
            projects = learns and _fewest_weighted(graph, leaves, merge) < 2
            return "Residual block" if skips or projects else "Multi-branch block"
        if last == "multiply":
            return "Gate"
        if last == "concat" and len(graph.inputs[merge]) == 2 and not set(graph.inputs[merge]) <= inside:
            pools = any(graph.layers[leaf].attrs.get("global") for leaf in leaves)
            return "Skip block" if pools or {"upsample", "deconv"} & set(faces) else "Densely connected layer"
        return "Multi-branch block"
    if faces[0] == faces[-1] == "conv" and faces[1:2] == ["depthwise"] and "add" not in faces:
        return "Inverted bottleneck"
    if last == "concat" and len(inside.intersection(graph.inputs[merge])) > 1:
        return "Multi-branch block"
    if len(faces) % 2 == 0 and faces == ["depthwise", "conv"] * (len(faces) // 2):
        return "Separable convs" if len(faces) > 2 else "Separable conv"
    kinds = list(dict.fromkeys(faces))
    if len(kinds) > 3 or any(len(graph.inputs[leaf]) > 1 for leaf in inside):
        return "Block"
    words = [_SHORT.get(face) or (KINDS | FORMS).get(face) or face.removeprefix("custom:") for face in kinds]
    return f"{words[0]} block" if len(words) == 1 else "–".join([words[0], *(w.lower() for w in words[1:])])
