import os
import pathlib
import re
import subprocess
import sys
import threading

import shmtree
from scratch import IndexTest
from shmtree import ErrorCode, _library

ROOT = pathlib.Path(__file__).parents[2]


class HandleTest(IndexTest):
    def test_an_index_outlives_its_handles_until_it_is_removed(self):
        name = self.fresh_name()
        with self.fails_with(ErrorCode.NO_SUCH_INDEX):
            shmtree.Index(name)
        with shmtree.Index(name, create=True, node_bits=10, max_size=2**24) as index:
            index["k"] = "v"
        self.assertTrue(index.closed)
        self.assertRaisesRegex(ValueError, "closed", index.get, "k")
        with self.fails_with(ErrorCode.ALREADY_EXISTS):
            self.create(name)
        self.assertIn(name, shmtree.list_indexes())

        with shmtree.Index(name, create=True, latched=True, timeout=0.5) as index:
            self.assertEqual((index.node_size, index.stat()["max_bytes"]), (1024, 2**24))
            self.assertEqual(index.max_key_size, index.stat()["max_key_size"])
            self.assertEqual([index.removed, shmtree.remove(name), index.removed],
                             [False, True, True])
            self.assertEqual(index["k"], b"v")
        self.assertFalse(shmtree.remove(name))

    def test_a_read_only_handle_reads_and_cannot_write(self):
        with shmtree.Index(self.index.name, read_only=True) as reader:
            self.index["k"] = "v"
            self.assertEqual(reader["k"], b"v")
            with self.fails_with(ErrorCode.READ_ONLY):
                del reader["k"]

    def test_options_that_c_would_misread_are_refused(self):
        for options in ({"node_bits": 2**32 + 12}, {"max_size": -1}, {"max_size": 0},
                        {"timeout": -1}, {"store": "disk"}, {"exclusive": True}):
            self.assertRaises(ValueError, shmtree.Index, self.index.name, **options)
        self.assertRaises(ValueError, shmtree.Index, self.index.name + "\0other")

    def test_a_path_object_is_a_file_even_without_a_slash(self):
        folder = self.folder()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder)
        with shmtree.Index(pathlib.Path("./orders.idx"), create=True, mode=0o640) as index:
            index["k"] = "v"
            index.sync()
        self.assertEqual((folder / "orders.idx").stat().st_mode & 0o777, 0o640)
        with shmtree.Index("./orders.idx") as index:
            self.assertEqual(index, {b"k": b"v"})

    def test_a_snapshot_restores_and_overwrites_only_when_asked(self):
        file, name = self.folder() / "snapshot", self.fresh_name()
        self.index.update(a="1", b="2")
        self.assertEqual(self.index.snapshot(file), 2)
        self.create(name)
        with self.fails_with(ErrorCode.ALREADY_EXISTS):
            shmtree.restore(name, file)
        with shmtree.restore(name, file, replace=True, node_bits=9) as copy:
            self.assertEqual((copy.node_size, copy), (512, self.index))

    def test_a_scan_outlives_the_handle_that_began_it(self):
        self.index.put_many((f"{number:05}", "") for number in range(3000))
        scan = self.index.scan()
        self.index.close()
        self.assertEqual(sum(1 for _ in scan), 3000)

    def test_closing_under_busy_threads_stops_them_with_an_error(self):
        started, errors = threading.Barrier(4), []

        def work():
            started.wait()
            try:
                while True:
                    self.index["k"] = bytes(100_000)
            except ValueError as error:
                errors.append(error)

        threads = [threading.Thread(target=work) for _ in range(3)]
        for thread in threads:
            thread.start()
        started.wait()
        while "k" not in self.index:
            pass
        self.index.close()
        for thread in threads:
            thread.join()
        self.assertEqual(len(errors), 3)

    def test_a_missing_library_is_an_error_that_gives_the_remedy(self):
        result = subprocess.run([sys.executable, "-c", "import shmtree; shmtree.version()"],
                                env={**os.environ, "SHMTREE_LIBRARY": "/missing.so"},
                                capture_output=True, text=True)
        self.assertRegex(result.stderr, "cannot load .*/missing.so.*meson install")

    def test_the_module_agrees_with_the_c_header_and_the_library(self):
        header = (ROOT / "engine/include/shmtree/shmtree.h").read_text()
        for name, number in re.findall(r"^  SHMTREE_(\w+) = (\w+)", header, re.M):
            if name.startswith("STORE_") and name != "STORE_MISMATCH":
                self.assertEqual(_library.STORES[int(number)], name.removeprefix("STORE_").lower())
            else:
                self.assertEqual(getattr(_library if hasattr(_library, name) else ErrorCode, name),
                                 int(number, 0), name)

        def fields(struct):
            body = re.search(r"typedef struct %s \{(.*?)\}" % struct, header, re.S)[1]
            return re.findall(r"^  uint\d+_t (\w+);", body, re.M)

        self.assertEqual(list(self.index.stat()), fields("shmtree_statistics"))
        self.assertEqual([name for name, _ in _library.Options._fields_], fields("shmtree_options"))
        self.assertIn(f'version = "{shmtree.version()}"',
                      (ROOT / "tools/python/pyproject.toml").read_text())
