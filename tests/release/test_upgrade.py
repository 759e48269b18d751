"""An index goes to format 2 only when that is needed, and never under an old process."""

import time

from peers import DEADLINE_SECONDS, STEPS_PER_CYCLE, STORES, PeerTest, Refusal
from releases import NEW, OLD, only, run


@only("1.0.0")
class Upgrade(PeerTest):
    def filled(self, store):
        """An index of format 1, a new peer on it, and the digest of its entries."""
        index = self.create(store, node_bits=9)
        old = self.attach(OLD, index)
        old.ask("fill", "assorted/")
        old.ask("close")
        new = self.attach(NEW, index)
        return index, new, new.ask("digest", "assorted/")

    def test_the_first_use_is_refused_beside_an_old_process_and_upgrades_once_it_has_gone(self):
        for store in STORES:
            with self.case(store.title):
                index, new, digest = self.filled(store)
                old = self.start_writer(OLD, index, 0)
                with self.assertRaisesRegex(Refusal, f"process {old.process.pid} is attached"):
                    new.ask("snapshot", self.folder / "snapshot")
                self.assertEqual(new.figure("format"), 1)
                self.let_work(old, 0, STEPS_PER_CYCLE)

                self.stop_in_a_write(old, 0, observer=new)
                old.kill()
                new.ask("snapshot", self.folder / "snapshot")
                self.assertEqual(new.figure("format"), 2)
                self.assertEqual(new.ask("digest", "assorted/"), digest)
                new.ask("audit", 0)
                new.ask("check")
                with self.assertRaisesRegex(Refusal, "newer format 2"):
                    self.attach(OLD, index)

    def test_expiry_eviction_and_waiting_each_upgrade_unless_an_old_process_is_attached(self):
        for capability in ("expiry", "expiry in a commit", "eviction", "waiting"):
            with self.case(capability):
                index, new, digest = self.filled(STORES[0])
                old = self.attach(OLD, index)
                with self.assertRaisesRegex(Refusal, f"process {old.process.pid} is attached"):
                    new.ask("use", capability)
                self.assertEqual(new.figure("format"), 1)
                self.assertEqual(old.ask("digest", ""), digest)
                old.ask("every_call", "calls/")
                old.ask("close")

                new.ask("use", capability)
                self.assertEqual(new.figure("format"), 2)
                self.assertEqual(new.ask("digest", "assorted/"), digest)
                new.ask("check")

    def test_the_old_release_restores_a_new_snapshot_unless_a_key_in_it_expires(self):
        with self.case("shared memory"):
            _, new, digest = self.filled(STORES[0])
            old, snapshot = self.start(OLD), self.folder / "snapshot"
            new.ask("snapshot", snapshot)
            old.ask("restore", self.new_name(STORES[0]), "mapped", snapshot)
            self.assertEqual(old.ask("digest", ""), digest)
            new.ask("use", "expiry")
            new.ask("snapshot", snapshot)
            with self.assertRaisesRegex(Refusal, "newer snapshot format 2"):
                old.ask("restore", self.new_name(STORES[0]), "mapped", snapshot)

    def test_an_old_handle_that_left_no_trace_can_write_nothing_after_the_upgrade(self):
        for store in STORES:
            with self.case(store.title):
                index, new, _ = self.filled(store)
                unseen = self.start(OLD)
                unseen.ask("open_in_a_thread", index.name, store.option)
                new.ask("snapshot", self.folder / "snapshot")
                dead = self.start_writer(NEW, index, 0)
                self.stop_in_a_write(dead, 0, observer=new)
                dead.kill()
                with self.assertRaisesRegex(Refusal, "thread records"):
                    unseen.ask("erase_all")
                self.assertGreater(new.write_locks_of(dead), 0)
                new.ask("audit", 0)
                new.ask("check")

    def test_an_old_snapshot_fails_rather_than_miss_a_new_writer_s_change(self):
        with self.case("shared memory"):
            index, _, _ = self.filled(STORES[0])
            old = self.attach(OLD, index)
            self.start_writer(NEW, index, 0)
            deadline = time.monotonic() + DEADLINE_SECONDS
            with self.assertRaisesRegex(Refusal, "during a snapshot"):
                while time.monotonic() < deadline:
                    old.ask("snapshot", self.folder / "snapshot")

    def test_the_command_upgrades_only_when_it_is_told_to_or_needs_to(self):
        with self.case("a mapped file"):
            index, new, digest = self.filled(STORES[1])
            new.ask("close")
            old = self.attach(OLD, index)
            old.ask("snapshot", self.folder / "snapshot")
            old.ask("close")
            for words in (["dump"], ["stat"], ["check"], ["recover"], ["put", "key", "value"],
                          ["restore", self.folder / "snapshot", "--force"]):
                run(NEW.command, words[0], index.name, *words[1:])
            old = self.attach(OLD, index)
            self.assertEqual(old.ask("digest", "assorted/"), digest)
            old.ask("close")

            run(NEW.command, "batch", index.name, input="begin\nput a 1\nput b 2\ncommit\n")
            self.assertEqual(self.attach(NEW, index).figure("format"), 2)
