import ast
import builtins
import datetime
import inspect
import os
import pathlib
import pickle
import re
import threading

import shmtree
from scratch import IndexTest
from shmtree import ErrorCode, _core, _structs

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

    def test_a_timeout_may_be_a_timedelta(self):
        self.assertEqual(self.create(timeout=datetime.timedelta(seconds=5)).__getstate__()[1],
                         self.create(timeout=5).__getstate__()[1])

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

    def test_a_replacement_keeps_the_settings_that_are_not_given(self):
        file, path = self.folder() / "snapshot", self.folder() / "orders.idx"
        self.index.snapshot(file)
        shmtree.Index(path, create=True, node_bits=10, mode=0o640).close()
        with shmtree.restore(path, file, replace=True) as copy:
            self.assertEqual((copy.node_size, path.stat().st_mode & 0o777), (1024, 0o640))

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

    def test_each_error_has_a_class_that_survives_pickling(self):
        kinds = set()
        for code in ErrorCode:
            error = pickle.loads(pickle.dumps(shmtree.Error(code, "why")))
            self.assertEqual((error.code, str(error)), (code, "why"))
            self.assertIn(type(error).__name__, set(shmtree.__all__) - set(dir(builtins)))
            kinds.add(type(error))
        self.assertEqual(len(kinds - {shmtree.Error}), len(ErrorCode))
        self.assertRaises(shmtree.NoSuchIndexError, shmtree.Index, self.fresh_name())

    def test_the_module_has_the_version_of_the_project(self):
        self.assertIn(f"version: '{shmtree.__version__}'", (ROOT / "meson.build").read_text())

    def test_arguments_go_by_position_or_by_name(self):
        self.index.put(value="v", key="k")
        self.assertEqual(self.index.get("missing", default=self.index.get(key="k")), b"v")
        self.assertRaisesRegex(TypeError, "'value'", self.index.put, "k")
        self.assertRaisesRegex(TypeError, "multiple", self.index.get, "k", key="k")
        self.assertRaisesRegex(TypeError, "'prefx'", self.index.erase_range, prefx="a")
        self.assertRaisesRegex(TypeError, "at most 2", self.index.scan, "a", "b", "c")

    def test_the_stubs_agree_with_the_extension(self):
        stubs = ast.parse(pathlib.Path(_core.__file__).with_name("_core.pyi").read_text())
        declared = {method.name: [name.arg for name in method.args.args + method.args.kwonlyargs]
                    for kind in stubs.body if isinstance(kind, ast.ClassDef)
                    for method in kind.body if not method.name.startswith("__")}
        self.assertEqual(declared, {name: list(inspect.signature(method).parameters)
                                    for name, method in vars(_core.Handle).items()
                                    if not name.startswith("__")})

    def test_the_module_agrees_with_the_c_header(self):
        header = (ROOT / "engine/include/shmtree/shmtree.h").read_text()
        numbers = {name: int(number, 0)
                   for name, number in re.findall(r"^  SHMTREE_(\w+) = (\w+)", header, re.M)}
        self.assertEqual({code.name: code for code in ErrorCode},
                         {name: number for name, number in numbers.items() if 10 <= number < 256})
        flags = {name: flag for name, flag in vars(_structs).items() if isinstance(flag, int)}
        self.assertEqual(flags, {name: number for name, number in numbers.items() if number >= 256})
        for kind, choices in ("STORE_", _structs.STORES), ("DURABILITY_", _structs.DURABILITIES):
            self.assertEqual({kind + name.upper(): number for number, name in enumerate(choices)},
                             {name: numbers[name] for name in numbers
                              if name.startswith(kind) and numbers[name] < 10})

        def fields(struct):
            body = re.search(r"typedef struct %s \{(.*?)\}" % struct, header, re.S)[1]
            return [(name, {"uint32_t": "I", "uint64_t": "Q", "const char*": "P"}[kind])
                    for kind, name in re.findall(r"^  (\w[\w *]*) (\w+);", body, re.M)]

        self.assertEqual([(name, "Q") for name in self.index.stat()], fields("shmtree_statistics"))
        self.assertEqual(list(_structs.OPTIONS.items()), fields("shmtree_options"))
