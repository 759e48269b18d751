"""Boots a kernel on the same disks again and again, and kills it while guest.cpp is at work.

The guest's journals say what each index and snapshot may be after a cut, and what they then were.
"""

import argparse
import collections
import itertools
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FILE_SYSTEMS = ("ext4", "xfs", "btrfs")
PHASES = ("make", "write", "checkpoint", "rebuild", "snapshot", "restore")
BOOT_DEADLINE_SECONDS = 180


class Fault(Exception):
    pass


class Subject:
    """An index, with a disk of its own."""

    def __init__(self, root, number, file_system, store, durability):
        self.file_system = file_system
        self.name = f"{file_system}-{store}-{durability}"
        self.order = f"{self.name} ubd{chr(ord('a') + number)} {file_system} {store} {durability}"
        self.journal = root / f"{self.name}.journal"
        self.folder = "none"
        self.allowed = {"index": {"missing"}, "snapshot": {"missing"}}
        disk = root / f"{self.name}.disk"
        self.argument = f"ubd{number}={disk}"
        with disk.open("wb") as file:
            file.truncate(320 << 20)  # XFS takes no less than 300 MiB.
        subprocess.run([f"mkfs.{file_system}", "-q", disk], check=True, stdout=subprocess.DEVNULL)

    def has_been_read(self):
        return "found snapshot" in self.journal.read_text()

    def follow_journal(self):
        """Checks what the guest found, and returns the phase in which it was cut off."""
        phase = "other"
        for line in self.journal.read_text().split("\n")[:-1]:
            match line.split():
                case ["phase", phase]:
                    pass
                case ["folder", folder]:
                    self.folder = folder
                    self.allowed["index"] = {"missing"}
                case ["may", thing, state]:
                    self.allowed[thing].add(state)
                case ["found", thing, state] if state not in self.allowed[thing]:
                    raise Fault(f"{self.name}: the {thing} is {state}, and should be one of "
                                f"{sorted(self.allowed[thing])}")
                case ["is" | "found", thing, state]:
                    self.allowed[thing] = {state}
                case _:
                    raise Fault(f"{self.name}: {line}")
        return phase


def run_guest(root, subjects, chance, is_time_to_cut):
    """The guest's cache is lost, and its disks keep all that they were sent."""
    (root / "orders").write_text("".join(
        f"{subject.order} {subject.folder} {chance.getrandbits(63)}\n" for subject in subjects))
    for subject in subjects:
        subject.journal.write_text("")
    kernel = subprocess.Popen(
        ["linux.uml", "mem=512M", f"uml_dir={root}", *(subject.argument for subject in subjects),
         "root=/dev/root", "rootfstype=hostfs", f"rootflags={root}", "rw", "init=/guest",
         "con=null", "con0=null,fd:1", "quiet"], start_new_session=True, text=True,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    deadline = time.monotonic() + BOOT_DEADLINE_SECONDS
    try:
        while not (is_due := is_time_to_cut()) and time.monotonic() < deadline:
            if os.waitid(os.P_PID, kernel.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                break
            time.sleep(0.003)
    finally:
        os.killpg(kernel.pid, signal.SIGKILL)
        console, _ = kernel.communicate(timeout=BOOT_DEADLINE_SECONDS)
    phases = [subject.follow_journal() for subject in subjects]
    if not is_due:
        raise Fault(f"the guest has ended, or hangs:\n{console}")
    return phases


def draw_moment(subjects, chance):
    """By the guest's progress rather than the clock. One cut in four comes among the rebuilds."""
    is_early = chance.random() < 0.25
    goal = len(subjects) * chance.randrange(*((14, 60) if is_early else (100, 6000)))
    return lambda: (sum(subject.journal.stat().st_size for subject in subjects) >= goal
                    and (is_early or all(map(Subject.has_been_read, subjects))))


def cut_repeatedly(root, chance, seconds, cuts):
    kinds = itertools.product(FILE_SYSTEMS, ("memory", "file"), ("write", "sync"))
    subjects = [Subject(root, number, *kind) for number, kind in enumerate(kinds)]
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        phases = run_guest(root, subjects, chance, draw_moment(subjects, chance))
        cuts.update(zip((subject.file_system for subject in subjects), phases))
    run_guest(root, subjects, chance, lambda: all(map(Subject.has_been_read, subjects)))
    for file_system, phase in itertools.product(FILE_SYSTEMS, PHASES):
        if cuts[file_system, phase] == 0:
            raise Fault(f"no cut on {file_system} fell in the phase '{phase}'; allow more time")


def print_table(cuts):
    columns = (*PHASES, "other")
    print(" " * 6 + "".join(f"{phase:>12}" for phase in columns))
    for system in FILE_SYSTEMS:
        print(f"{system:6}" + "".join(f"{cuts[system, phase]:12}" for phase in columns))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("guest", type=Path)
    parser.add_argument("seconds", type=int)
    parser.add_argument("command", help="what to run for a replay")
    arguments = parser.parse_args()
    seed = int(os.environ.get("SHMTREE_SEED", random.getrandbits(32)))
    print(f"SHMTREE_SEED={seed}", flush=True)

    root = Path(tempfile.mkdtemp(prefix="shmtree-power-cuts."))
    shutil.copy(arguments.guest, root / "guest")
    (root / "dev").mkdir()
    cuts = collections.Counter()
    try:
        cut_repeatedly(root, random.Random(seed), arguments.seconds, cuts)
    except Fault as fault:
        return (f"FAILED  after {cuts.total()} cuts: {fault}\nThe disks and journals are in {root}."
                f" To replay: SHMTREE_SEED={seed} {arguments.command}")
    finally:
        print_table(cuts)
    shutil.rmtree(root)
    print(f"ok      {cuts.total()} power cuts lost nothing")
    return 0


if __name__ == "__main__":
    sys.exit(main())
