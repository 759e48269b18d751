"""The two releases under test, in the folders that scripts/checks/release names."""

import dataclasses
import os
import subprocess
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]


@dataclasses.dataclass(frozen=True)
class Release:
    name: str
    source: Path
    build: Path

    @property
    def headers(self):
        return self.source / "engine/include"

    @property
    def library(self):
        return (self.build / "engine/libshmtree.so").resolve()

    @property
    def command(self):
        return self.build / "tools/shmtree"

    @property
    def peer(self):
        return self.build / "release-peer"


OLD_SOURCE = Path(os.environ["SHMTREE_OLD_RELEASE"]) / "source"
OLD = Release("old", OLD_SOURCE, OLD_SOURCE / "build")
NEW = Release("new", CHECKOUT, Path(os.environ["SHMTREE_BUILD"]).resolve())
OLD_VERSION = os.environ["SHMTREE_OLD_VERSION"]
OLD_FORMAT = {"1.0.0": 1, "1.1.0": 2}[OLD_VERSION]


def only(version):
    """For a test, or a class of them, that is about one old release."""
    return unittest.skipIf(OLD_VERSION != version, version)


def since(version):
    """For one that needs what came with this release."""
    old, needed = ([*map(int, text.split("."))] for text in (OLD_VERSION, version))
    return unittest.skipIf(old < needed, version)


def run(*command, **options):
    """The command's output. Fails, and shows that, unless the command succeeds in time."""
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            timeout=600, **options)
    if result.returncode != 0:
        raise AssertionError(f"{command[0]} ended with {result.returncode}:\n{result.stdout}")
    return result.stdout
