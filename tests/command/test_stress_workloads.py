"""`shmtree stress` on a cache, on a queue and with a log: each check passes, and can fail."""

import contextlib
import shutil

from harness import DEADLINE, CommandTest


class Sound(CommandTest):
    def stress(self, workload, *options):
        return self.json("stress", self.index, "--workload", workload, "--processes", 4, "--stop",
                         *options)

    def test_keys_expire_on_time_under_kills(self):
        report = self.stress("cache", "--kills", 150)
        self.assertGreater(report["expirations"], 0)
        self.assertEqual(report["evictions"], 0)

    def test_a_small_cache_evicts_under_kills_and_its_log_agrees(self):
        report = self.stress("cache", "--kills", 150, "--max-size", "1M", "--evict",
                             "--max-value-size", "4K", "--log", self.folder, "--durability", "sync")
        self.assertGreater(report["evictions"], 0)
        self.assertEqual(list(self.folder.glob("log.*")), [])

    def test_jobs_are_done_once_under_kills(self):
        report = self.stress("queue", "--kills", 150, "--scanners", 4, "--log", self.folder)
        self.assertGreater(report["acknowledged_writes"], 150)

    def test_only_a_cache_may_evict(self):
        self.fails(2, "--workload cache", "stress", self.index, "--max-size", "1M", "--evict")


class Meddled(CommandTest):
    def start_stress(self, workload, *options, created_with=()):
        self.ok("create", self.index, "--if-absent", *created_with)
        self.stress = self.start("stress", self.index, "--workload", workload, "--processes", 2,
                                 "--seconds", DEADLINE, *options)
        self.wait_until(lambda: self.ok("scan", self.index, "--limit", 1))

    def assert_caught(self, pattern, meddle=lambda: None):
        def ended():
            meddle()
            return self.stress.poll() is not None
        self.wait_until(ended)
        self.assertRegex(self.stress.stderr.read().decode(), pattern)
        self.assertEqual(self.stress.returncode, 1)

    def for_each_entry(self, line, prefix=b""):
        """Returns a meddler. `line` has fields for the key and the value, in hex."""
        def meddle():
            entries = self.ok("scan", self.index, "--hex", "--prefix", prefix.hex()).decode()
            lines = [line.format(*entry.split()) for entry in entries.splitlines()]
            self.ok("batch", self.index, "--hex", stdin="\n".join(lines).encode())
        return meddle

    def test_a_key_that_outlives_its_time_is_caught(self):
        self.start_stress("cache", "--keys", 1000)
        self.assert_caught("still there \\d+ ms after|wrong deadline",
                           self.for_each_entry("expire {} --never"))

    def test_a_key_that_goes_too_soon_is_caught(self):
        self.start_stress("cache")
        self.assert_caught("missing before its time", lambda: self.ok("del", self.index, "--all"))

    def test_a_key_that_goes_without_an_eviction_is_caught(self):
        self.start_stress("cache", "--keys", 100, created_with=["--max-size", "64M", "--evict"])
        for _ in range(10):
            self.ok("del", self.index, "--all")
        self.stress.terminate()
        self.assert_caught("none has been evicted")

    def test_a_cache_that_is_full_is_caught(self):
        self.start_stress("cache", "--max-value-size", "64K",
                          created_with=["--max-size", "1M", "--evict"])
        self.ok("eviction", self.index, "off")
        self.assert_caught("refused in place of evicting")

    def test_a_lost_job_is_caught(self):
        self.start_stress("queue")
        self.assert_caught("lost or doubled",
                           lambda: self.ok("del", self.index, "--prefix", "job/"))

    def test_a_job_that_is_done_twice_is_caught(self):
        self.start_stress("queue")
        self.assert_caught("done twice|doubled", self.for_each_entry("put {} {}", b"job/"))

    def test_a_note_that_is_popped_twice_is_caught(self):
        self.start_stress("queue", "--keys", 1000000)
        self.assert_caught("popped twice", self.for_each_entry("put {} {}", b"note/"))

    def test_a_lease_that_never_ends_is_caught(self):
        self.start_stress("queue")

        def take_leases_of_later_jobs():
            with contextlib.suppress(ValueError):
                made = int(self.call("get", self.index, "made/0").stdout)
                self.fill({b"lease/job/%d.0" % (10**15 + made + ahead): b"stranger"
                           for ahead in range(0, 100000, 100)})
        self.assert_caught("still there long after", take_leases_of_later_jobs)

    def test_a_log_that_disagrees_is_caught(self):
        # Two copies of one log go through the same steps, and one gets the other's checkpoint.
        twin, log, copy = self.new_name(), self.folder / "log", self.folder / "copy"
        self.ok("create", self.index, "--log", log)
        self.ok("remove", self.index)
        shutil.copytree(log, copy)
        for index, directory, last_line in [(twin, copy, b""), (self.index, log, b"del stray")]:
            self.ok("create", index, "--if-absent", "--log", directory, "--durability", "sync")
            self.ok("batch", index, stdin=b"put stray v\n%s\ncheckpoint\n" % last_line)
        shutil.copy(copy / "checkpoint", log)
        self.start_stress("cache", "--manual-checkpoints")
        self.stress.terminate()
        self.assert_caught("disagree: key 'stray' is only in the log")
