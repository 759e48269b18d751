"""What the Python tests share: an index that is removed afterwards."""

import contextlib
import os
import pathlib
import tempfile
import unittest
import uuid

import shmtree


class IndexTest(unittest.TestCase):
    def setUp(self):
        self.index = self.create()

    def fresh_name(self):
        name = f"test-python-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        self.addCleanup(shmtree.remove, name)
        return name

    def create(self, name=None, **options):
        index = shmtree.Index(name or self.fresh_name(), create=True, exclusive=True, **options)
        self.addCleanup(index.close)
        return index

    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return pathlib.Path(folder.name)

    @contextlib.contextmanager
    def fails_with(self, code):
        with self.assertRaises(shmtree.Error) as caught:
            yield caught
        self.assertEqual(caught.exception.code, code, caught.exception)
