"""Processes of either release, which share an index and a ledger. peer.cpp has their orders."""

import contextlib
import dataclasses
import mmap
import os
import random
import select
import signal
import subprocess
import tempfile
import time
import unittest
import uuid
from pathlib import Path

from releases import OLD, OLD_FORMAT

SEED = int(os.environ.get("SHMTREE_SEED", random.getrandbits(32)))
KILLS = int(os.environ.get("SHMTREE_KILLS", 24))
DEADLINE_SECONDS = 60

# As in tests/release/ledger.cpp. A writer's cycle inserts its keys, replaces them and erases them.
WRITERS = range(4)
KEYS_PER_WRITER = 400
STEPS_PER_CYCLE = 4 * KEYS_PER_WRITER
# As in bank.hpp. Their progress comes after the writers'.
TELLERS = range(4, 6)


@dataclasses.dataclass(frozen=True)
class Store:
    title: str
    option: str
    is_file: bool = True


FILE_STORES = (Store("a mapped file", "mapped"), Store("the pool", "pool"),
               Store("plain reads and writes", "plain"))
STORES = (Store("shared memory", "mapped", is_file=False), *FILE_STORES)
KINDS_OF_INDEX = [(f"{store.title}, nodes of {2**node_bits} bytes", store, node_bits)
                  for store in STORES for node_bits in (9, 12)]


@dataclasses.dataclass(frozen=True)
class Index:
    name: str
    store: Store


class Refusal(AssertionError):
    """A peer has answered with an error."""


class Peer:
    def __init__(self, release, progress_file):
        self.release = release
        self.process = subprocess.Popen([release.peer, str(SEED), progress_file], text=True,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def tell(self, *words):
        self.order = words
        print(*words, sep="\t", file=self.process.stdin, flush=True)

    def ask(self, *words):
        self.tell(*words)
        return self.answer()

    def has_answered(self, within_seconds=0):
        return bool(select.select([self.process.stdout], [], [], within_seconds)[0])

    def answer(self):
        who = f"the {self.release.name} peer, told {self.order},"
        assert self.has_answered(DEADLINE_SECONDS), f"{who} hangs"
        line = self.process.stdout.readline()
        assert line, f"{who} ended with {self.process.wait()}"
        status, result = line.rstrip("\n").split("\t", 1)
        if status != "ok":
            raise Refusal(f"{who} says: {result}")
        return result

    def expect_busy(self):
        if self.has_answered():
            raise AssertionError(f"a peer has finished too soon, with '{self.answer()}'")

    def figure(self, name):
        return int(self.ask("figure", name))

    def write_locks_of(self, other):
        return int(self.ask("write_locks", other.process.pid))

    def stop(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        """Fails if the peer had already failed."""
        self.process.kill()
        unread, _ = self.process.communicate()
        assert (self.process.returncode, unread) == (-signal.SIGKILL, ""), \
            f"the {self.release.name} peer ended with {self.process.returncode}: {unread}"

    def discard(self):
        with self.process:
            self.process.kill()


class PeerTest(unittest.TestCase):
    @contextlib.contextmanager
    def case(self, title):
        """A subtest with a folder and a ledger of its own. Its peers and indexes end with it."""
        with self.subTest(title), contextlib.ExitStack() as self.cleanups:
            self.random = random.Random(f"{SEED} {title}")
            self.folder = Path(self.cleanups.enter_context(tempfile.TemporaryDirectory()))
            self.progress_file = self.folder / "progress"
            self.progress_file.write_bytes(bytes(8 * TELLERS.stop))
            with self.progress_file.open("r+b") as file:
                self.progress = memoryview(mmap.mmap(file.fileno(), 0)).cast("Q")
            yield

    def start(self, release):
        peer = Peer(release, self.progress_file)
        self.cleanups.callback(peer.discard)
        return peer

    def new_name(self, store):
        name = f"test-release-{uuid.uuid4().hex}"
        if store.is_file:
            return str(self.folder / name)
        self.cleanups.callback(Path(f"/dev/shm/shmtree.{name}").unlink, missing_ok=True)
        return name

    def create(self, store, node_bits=12):
        """Always by the old release, which refuses the formats of later ones."""
        index = Index(self.new_name(store), store)
        creator = self.start(OLD)
        creator.ask("create", index.name, store.option, node_bits)
        creator.ask("close")
        return index

    def attach(self, release, index, descent="optimistic"):
        peer = self.start(release)
        peer.ask("open", index.name, index.store.option, descent)
        return peer

    def start_writer(self, release, index, writer):
        """A peer that takes this writer's steps until it is killed."""
        peer = self.attach(release, index, self.random.choice(["optimistic", "latched"]))
        peer.tell("write", writer, 2**63)
        return peer

    def let_work(self, peer, writer, steps):
        goal = self.progress[writer] + steps
        deadline = time.monotonic() + DEADLINE_SECONDS
        while self.progress[writer] < goal:
            peer.expect_busy()
            self.assertLess(time.monotonic(), deadline, f"the {peer.release.name} writer is stuck")
            time.sleep(0.001)

    def stop_in_a_write(self, peer, writer, observer):
        """Stops a writer again and again, until it is seen to hold a WriteLock."""
        deadline = time.monotonic() + DEADLINE_SECONDS
        while True:
            self.let_work(peer, writer, self.random.randint(1, 50))
            peer.stop()
            if observer.write_locks_of(peer) > 0:
                return
            self.assertLess(time.monotonic(), deadline, "the writer never holds a WriteLock")
            peer.resume()

    def expect_whole(self, peer, is_rebuilt=False):
        """With no writer at work: every acknowledged write is there, and every page is in order."""
        for writer in WRITERS:
            peer.ask("audit", writer)
        peer.ask("check")
        if not is_rebuilt:
            self.assertEqual(peer.figure("format"), OLD_FORMAT)
