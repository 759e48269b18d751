"""A release's shared library once more, with the debug information that abidiff needs for types.

Only the sources that define exported names are compiled again, and without optimisation. The other
objects are the build's own.
"""

import concurrent.futures
import json
import os
import shlex
from pathlib import Path

from releases import run


def defined_names(*arguments):
    listing = run("nm", "--defined-only", "--without-symbol-versions", *arguments)
    return {words[2] for words in map(str.split, listing.splitlines()) if words[1] == "T"}


def with_output(command, output):
    position = command.index("-o") + 1
    return [*command[:position], output, *command[position + 1:]]


class DebugLibrary:
    def __init__(self, release):
        self.build = release.build
        self.library = release.library
        target = release.library.relative_to(release.build)
        self.link_command = shlex.split(
            run("ninja", "-t", "commands", "-s", target, cwd=self.build))

        exported = defined_names("--dynamic", release.library)
        self.compile_commands = {
            Path(entry["output"]).name: entry
            for entry in json.loads((self.build / "compile_commands.json").read_text())
            if entry["output"] in self.link_command
            and defined_names(self.build / entry["output"]) & exported
        }

    def compile(self, name, folder, *first_flags):
        words = shlex.split(self.compile_commands[name]["command"])
        flags = next(position for position, word in enumerate(words) if word.startswith("-"))
        words[flags:flags] = first_flags
        # The last -MF counts, so the build's own list of dependencies is left alone.
        run(*with_output(words, folder / name), "-O0", "-g", "-MF", folder / f"{name}.d",
            cwd=self.build)

    def link(self, folder):
        replaced = {entry["output"]: folder / name for name, entry in self.compile_commands.items()}
        words = [replaced.get(word, word) for word in self.link_command]
        run(*with_output(words, folder / "libshmtree.so"), cwd=self.build)
        return folder / "libshmtree.so"

    def make(self):
        """Unless it is newer than the release's own."""
        folder = self.build / "debug-library"
        made = folder / "libshmtree.so"
        if made.exists() and made.stat().st_mtime > self.library.stat().st_mtime:
            return made
        folder.mkdir(exist_ok=True)
        with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            list(pool.map(lambda name: self.compile(name, folder), self.compile_commands))
        return self.link(folder)
