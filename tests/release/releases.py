"""The two releases under test, in the folders that scripts/checks/release names."""

import dataclasses
import os
import subprocess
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


def run(*command, **options):
    """The command's output. Fails, and shows that, unless the command succeeds in time."""
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            timeout=600, **options)
    if result.returncode != 0:
        raise AssertionError(f"{command[0]} ended with {result.returncode}:\n{result.stdout}")
    return result.stdout
