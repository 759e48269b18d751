"""What the Python tests share: an index that is removed afterwards, signals and processes."""

import contextlib
import os
import pathlib
import signal
import subprocess
import sys
import tempfile
import threading
import time
import unittest
import uuid

import shmtree

DEADLINE_SECONDS = 20


class IndexTest(unittest.TestCase):
    def setUp(self):
        self.index = self.create()

    def fresh_name(self):
        name = f"test-python-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        self.addCleanup(shmtree.remove, name)
        return name

    def create(self, name=None, kind=shmtree.Index, **options):
        index = kind(name or self.fresh_name(), create=True, exclusive=True, **options)
        self.addCleanup(index.close)
        return index

    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return pathlib.Path(folder.name)

    def run_program(self, program, *arguments, **environment):
        """Returns what it prints. Its first argument is the index's name."""
        result = subprocess.run([sys.executable, "-c", program, self.index.name, *arguments],
                                capture_output=True, text=True, timeout=DEADLINE_SECONDS,
                                env=os.environ | environment)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout.strip()

    @contextlib.contextmanager
    def fails_with(self, code):
        with self.assertRaises(shmtree.Error) as caught:
            yield caught
        self.assertEqual(caught.exception.code, code, caught.exception)


class SignalTest(IndexTest):
    def handle(self, number, handler):
        self.addCleanup(signal.signal, number, signal.signal(number, handler))

    def alarm(self, handler, *times):
        self.handle(signal.SIGALRM, handler)
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, *times)

    def wake_ups(self):
        """Returns a function that takes the signals which an event loop would have been told of."""
        reader, writer = os.pipe2(os.O_NONBLOCK)
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, writer)
        self.addCleanup(signal.set_wakeup_fd, signal.set_wakeup_fd(writer))
        return lambda: list(os.read(reader, 100))

    def later(self, function, *arguments):
        """Runs it no sooner than this thread next lets go of the GIL."""
        self.keep_the_gil()
        go = threading.Event()  # Starting a thread lets go of it too.
        timer = threading.Timer(0.03, lambda: go.wait() and function(*arguments))
        self.addCleanup(timer.join)
        self.addCleanup(timer.cancel)  # After a failure, its Ctrl-C would end all the cleaning up.
        timer.start()
        go.set()

    def keep_the_gil(self):
        """Other threads then run only when this one lets go."""
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(DEADLINE_SECONDS)

    def stop_a_writer(self, program, error, attempt):
        """Stops the program, once it has printed a line, where attempt(index) raises `error`."""
        writer = subprocess.Popen([sys.executable, "-c", program, self.index.name],
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.addCleanup(writer.communicate)
        self.addCleanup(writer.kill)
        self.assertEqual(writer.stdout.readline(), b"\n")
        end = time.monotonic() + DEADLINE_SECONDS
        with shmtree.Index(self.index.name, timeout=0.01) as probe, self.assertRaises(error):
            while time.monotonic() < end:
                writer.send_signal(signal.SIGCONT)
                time.sleep(0.001)
                writer.send_signal(signal.SIGSTOP)
                os.waitid(os.P_PID, writer.pid, os.WSTOPPED)
                with contextlib.suppress(*{shmtree.TimedOutError} - {error}):
                    attempt(probe)
        return writer
