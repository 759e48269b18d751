"""Fails on a relative link that leads to no file, or to no heading of that file.

usage: check_links.py PAGE...
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

CODE_BLOCK = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
CODE_SPAN = re.compile(r"`[^`]*`")
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
RELATIVE_LINK = re.compile(r"\]\((?!\w+:)([^)]+)\)")


def prose_of(page: Path) -> str:
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page: Path) -> set[str]:
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in HEADING.findall(prose_of(page))}


def faults_in(page: Path) -> Iterator[str]:
    for link in RELATIVE_LINK.findall(CODE_SPAN.sub("", prose_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists():
            yield f"{page}: {link} leads to no file"
        elif anchor and (target.suffix != ".md" or anchor not in anchors_of(target)):
            yield f"{page}: {link} leads to no heading"


if __name__ == "__main__":
    faults = [fault for page in sys.argv[1:] for fault in faults_in(Path(page))]
    sys.exit("\n".join(faults) or 0)
