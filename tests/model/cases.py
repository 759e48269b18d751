"""Reads a model's cases.ini, and turns each case into the numbers that the model loads."""

import configparser
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Union

LAST_FENCE = 255
SOUND = "sound"

Shape = list[Union[int, "Shape"]]


@dataclass
class Case:
    name: str
    numbers: list[int]
    full_only: bool
    reaches: set[str]
    outcome: str


@dataclass
class Node:
    level: int
    entries: list[tuple[int, "Node | None"]] = field(default_factory=list)
    page: int = 0
    fence: int = LAST_FENCE
    link: int = 0


def read_constants(folder: Path) -> dict[str, int]:
    """Takes the numbers of operations and safeguards from the model, so that they stand once."""
    text = "".join(source.read_text() for source in folder.glob("*.pml"))
    defines = re.findall(r"^#define (\w+) (\d+)\b", text, re.MULTILINE)
    return {name.lower(): int(value) for name, value in defines}


def build_node(shape: Shape, nodes: list[Node]) -> Node:
    node = Node(level=0)
    for item in shape:
        if isinstance(item, int):
            node.entries.append((item, None))
        else:
            child = build_node(item, nodes)
            node.entries.append((child.fence, child))
            node.level = child.level + 1
        node.fence = node.entries[-1][0]
    nodes.append(node)
    return node


def build_tree(text: str) -> list[Node]:
    """Gives the nodes of a tree such as `[[2 4] [6]]` in page order: root, first leaf, the rest."""
    nodes: list[Node] = []
    root = build_node(json.loads(",".join(text.split())), nodes)
    nodes = [root] + nodes[:-1]
    for page, node in enumerate(nodes, start=1):
        node.page = page
    for level in range(root.level + 1):
        row = [node for node in nodes if node.level == level]
        for left, right in zip(row, row[1:]):
            left.link = right.page
        row[-1].fence = LAST_FENCE
    return nodes


def encode_tree(section: configparser.SectionProxy, constants: dict[str, int]) -> list[int]:
    nodes = build_tree(section["tree"])
    highest_key = max(int(key) for key in re.findall(r"\d+", section["tree"])) + 1
    numbers = [int(section["sparse"] == "yes"), int(section["descent"] == "either")]
    numbers += [int(section["deaths"]), highest_key, len(nodes)]
    for node in nodes:
        numbers += [node.level, node.fence, node.link, len(node.entries)]
        for key, child in node.entries:
            numbers += [child.fence, child.page] if child else [key, 0]
    threads = [thread.split(",") for thread in section["threads"].split("|")]
    numbers.append(len(threads))
    for operations in threads:
        numbers.append(len(operations))
        for operation in operations:
            kind, *keys = operation.split()
            numbers += [constants[kind], int(keys[0]) if keys else 0]
    return numbers


def encode_keys(letters: str) -> int:
    return sum(1 << (ord(letter) - ord("a")) for letter in letters)


def encode_call(text: str, constants: dict[str, int]) -> list[int]:
    """Gives the kind and the keys of a call such as `put a` or `transact get ac put a`."""
    words = text.split()
    pairs = words[len(words) % 2:]
    keys = {"get": "", "put": "", "erase": ""} | dict(zip(pairs[::2], pairs[1::2]))
    if len(keys) != 3:
        raise ValueError(f"'{text}' has something other than get, put and erase")
    return [constants[words[0]], *map(encode_keys, keys.values())]


def encode_calls(section: configparser.SectionProxy, constants: dict[str, int]) -> list[int]:
    numbers = [encode_keys(section["keys"])] if "keys" in section else []
    threads = [thread.split(",") for thread in section["calls"].split("|")]
    numbers += [int(section["deaths"]), len(threads)]
    for calls in threads:
        numbers.append(len(calls))
        for call in calls:
            numbers += encode_call(call, constants)
    return numbers


def read_cases(folder: Path) -> list[Case]:
    """Gives each section as it stands, and once more for each line under `without`."""
    constants = read_constants(folder)
    parser = configparser.ConfigParser()
    parser.read_string((folder / "cases.ini").read_text())
    cases = []
    for name in parser.sections():
        section = parser[name]
        if "tree" in section:
            numbers = encode_tree(section, constants)
        elif "calls" in section:
            numbers = encode_calls(section, constants)
        else:
            numbers = [int(section[key]) for key in ("threads", "rounds", "deaths")]
        full_only = section["set"] == "full"
        reaches = set(section["reaches"].split())
        cases.append(Case(name, [0] + numbers, full_only, reaches, SOUND))
        for line in section["without"].strip().splitlines():
            safeguards, outcome = (part.strip() for part in line.split(":"))
            omitted = sum(1 << constants[safeguard] for safeguard in safeguards.split(" and "))
            title = f"{name}, without {safeguards}"
            cases.append(Case(title, [omitted] + numbers, full_only, set(), outcome))
    return cases
