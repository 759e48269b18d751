"""What one release leaves behind, the other opens whole."""

import dataclasses
from pathlib import Path

from peers import FILE_STORES, KEYS_PER_WRITER, KINDS_OF_INDEX, WRITERS, PeerTest, Refusal
from releases import NEW, OLD, only

ASSORTED = "assorted/"


class Files(PeerTest):
    def fill(self, peer):
        """Leaves entries of all sizes, and pages on the free list."""
        peer.ask("fill", ASSORTED)
        for writer in WRITERS:
            peer.ask("write", writer, KEYS_PER_WRITER + self.random.randrange(2 * KEYS_PER_WRITER))
        self.assertGreater(peer.figure("keys"), 0)

    def expect_usable(self, peer):
        self.expect_whole(peer)
        peer.ask("write", 0, 2 * KEYS_PER_WRITER)
        self.expect_whole(peer)
        peer.ask("close")

    def create_filled(self, release, store, node_bits):
        index = self.create(store, node_bits)
        peer = self.attach(release, index)
        self.fill(peer)
        return index, peer, peer.ask("digest", ASSORTED)

    def hand_over_closed(self, giver, taker):
        for title, store, node_bits in KINDS_OF_INDEX:
            with self.case(title):
                index, first, digest = self.create_filled(giver, store, node_bits)
                first.ask("close")

                for other_store in FILE_STORES if store.is_file else [store]:
                    second = self.attach(taker, dataclasses.replace(index, store=other_store))
                    self.assertEqual(second.ask("digest", ASSORTED), digest)
                    self.expect_usable(second)

    def hand_over_killed(self, giver, taker):
        for title, store, node_bits in KINDS_OF_INDEX:
            with self.case(title):
                index, first, digest = self.create_filled(giver, store, node_bits)
                writer = self.start_writer(giver, index, 0)
                self.stop_in_a_write(writer, 0, observer=first)
                first.kill()
                writer.kill()

                second = self.attach(taker, index)
                self.assertEqual(second.ask("digest", ASSORTED), digest)
                self.expect_usable(second)

    def test_the_new_release_opens_what_the_old_has_closed(self):
        self.hand_over_closed(OLD, NEW)

    def test_the_new_release_opens_what_a_killed_old_writer_left(self):
        self.hand_over_killed(OLD, NEW)

    def test_the_old_release_opens_what_the_new_has_written_to_and_closed(self):
        self.hand_over_closed(NEW, OLD)

    def test_the_old_release_opens_what_a_killed_new_writer_left(self):
        self.hand_over_killed(NEW, OLD)

    def test_the_new_release_restores_the_snapshots_of_the_old(self):
        for title, store, node_bits in KINDS_OF_INDEX:
            with self.case(title):
                old = self.attach(OLD, self.create(store, node_bits))
                self.fill(old)
                old.ask("snapshot", self.folder / "snapshot")

                new = self.start(NEW)
                new.ask("restore", self.new_name(store), store.option, self.folder / "snapshot")
                self.assertEqual(new.ask("digest", ""), old.ask("digest", ""))
                new.ask("check")

    @only("1.0.0")
    def test_a_lost_write_or_an_altered_key_is_noticed(self):
        with self.case("a write that was acknowledged and is not there"):
            peer = self.attach(NEW, self.create(FILE_STORES[0]))
            peer.ask("write", 0, 100)
            self.expect_whole(peer)
            self.progress[0] += 1
            with self.assertRaisesRegex(Refusal, "as the ledger says"):
                self.expect_whole(peer)

        with self.case("keys that were altered in the file"):
            index = self.create(FILE_STORES[0])
            old = self.attach(OLD, index)
            old.ask("fill", ASSORTED)
            digest = old.ask("digest", "")
            old.ask("close")
            file = Path(index.name)
            file.write_bytes(file.read_bytes().replace(ASSORTED.encode(), b"Assorted/"))
            self.assertNotEqual(self.attach(NEW, index).ask("digest", ""), digest)
