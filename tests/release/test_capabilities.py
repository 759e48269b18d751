"""Both releases share a log, transactions, expiry and waiting, on an index of the old one's."""

import itertools
import time
from pathlib import Path

from peers import KILLS, STORES, TELLERS, WRITERS, PeerTest, Refusal
from releases import NEW, OLD, OLD_FORMAT, since

EACH_WAY = [(f"from {giver.name} to {taker.name}", giver, taker)
            for giver, taker in itertools.permutations((OLD, NEW))]
HOUR_MS = 3_600_000


@since("1.1.0")
class Capabilities(PeerTest):
    def logged(self, release, store, durability):
        """An index, and the peer that has given it a log."""
        index = self.create(store, node_bits=9)
        peer = self.attach(release, index)
        peer.ask("add_log", self.folder / "log", durability)
        return index, peer

    def start_worker(self, release, index, worker):
        if worker in WRITERS:
            return self.start_writer(release, index, worker)
        peer = self.attach(release, index)
        peer.tell("transfer", worker)
        return peer

    def rebuild(self, release, index):
        """From the log alone."""
        Path(index.name if index.store.is_file else f"/dev/shm/shmtree.{index.name}").unlink()
        peer = self.start(release)
        peer.ask("rebuild", index.name, index.store.option, self.folder / "log")
        return peer

    def churn(self, index, auditors):
        """A writer and a teller of each release, any of which may be killed in a checkpoint."""
        releases = dict(zip([*WRITERS[:2], *TELLERS], itertools.cycle([OLD, NEW])))
        workers = {worker: self.start_worker(release, index, worker)
                   for worker, release in releases.items()}
        for victim in self.random.choices(list(workers), k=KILLS // 2):
            self.let_work(workers[victim], victim, self.random.randint(1, 100))
            workers[victim].kill()
            self.random.choice(auditors).ask(
                *(["audit", victim] if victim in WRITERS else ["audit_bank"]))
            workers[victim] = self.start_worker(releases[victim], index, victim)
        for worker, peer in workers.items():
            self.let_work(peer, worker, 160)
        for peer in workers.values():
            peer.kill()

    def test_both_write_and_commit_to_one_log_under_kills_and_each_rebuilds_from_it(self):
        for store, durability in itertools.product(STORES, ("write", "sync")):
            with self.case(f"{store.title}, {durability}"):
                first, second = self.random.sample([OLD, NEW], 2)
                index, starter = self.logged(first, store, durability)
                auditors = [starter, self.attach(second, index)]
                self.churn(index, auditors)
                for auditor in auditors:
                    self.expect_whole(auditor)
                self.random.choice(auditors).ask("sync")
                for auditor in auditors:
                    auditor.kill()

                for release in (OLD, NEW):
                    peer = self.rebuild(release, index)
                    self.expect_whole(peer, is_rebuilt=True)
                    peer.ask("audit_bank")
                    peer.ask("close")

    def test_each_rebuilds_entries_of_all_sizes_from_the_other_s_checkpoint_and_log(self):
        for title, giver, taker in EACH_WAY:
            with self.case(title):
                index, first = self.logged(giver, STORES[0], "sync")
                first.ask("fill", "in the checkpoint/")
                first.ask("use", "expiry")
                first.ask("checkpoint")
                first.ask("fill", "in the log/")
                digest = first.ask("digest", "")
                first.ask("close")

                second = self.rebuild(taker, index)
                self.assertEqual(second.ask("digest", ""), digest)
                self.assertIn(int(second.ask("ttl", "lease")), range(HOUR_MS // 2, HOUR_MS + 1))

    def test_each_restores_the_other_s_snapshot_with_its_times_to_live(self):
        for title, giver, taker in EACH_WAY:
            with self.case(title):
                first, second = self.attach(giver, self.create(STORES[0])), self.start(taker)
                first.ask("fill", "assorted/")
                first.ask("use", "expiry")
                first.ask("snapshot", self.folder / "snapshot")
                second.ask("restore", self.new_name(STORES[0]), "mapped", self.folder / "snapshot")
                self.assertEqual(second.ask("digest", ""), first.ask("digest", ""))
                self.assertIn(int(second.ask("ttl", "lease")), range(HOUR_MS // 2, HOUR_MS + 1))

    def test_each_sees_the_other_s_keys_expire(self):
        for store, (title, giver, taker) in itertools.product(STORES, EACH_WAY):
            with self.case(f"{store.title}, {title}"):
                index = self.create(store)
                first, second = self.attach(giver, index), self.attach(taker, index)
                first.ask("use", "expiry in a commit")
                self.assertIn(int(second.ask("ttl", "lease")), range(HOUR_MS // 2, HOUR_MS + 1))
                first.ask("expire", "lease", 1)
                time.sleep(0.003)
                self.assertEqual((second.ask("ttl", "lease"), second.figure("keys")), ("-1", 0))

    def test_each_wakes_the_other_s_waiters(self):
        for store, (title, giver, taker) in itertools.product(STORES, EACH_WAY):
            with self.case(f"{store.title}, {title}"):
                index = self.create(store)
                writer, waiter = self.attach(giver, index), self.attach(taker, index)
                for what, way in itertools.product(("entry", "change"), ("put", "commit")):
                    self.assertEqual(waiter.ask("wait", what, f"{what}/{way}"), "asleep")
                    writer.ask(way, f"{what}/{way}")
                    self.assertEqual(waiter.answer(), way)

    def test_no_capability_changes_the_format(self):
        with self.case("shared memory"):
            index, new = self.logged(NEW, STORES[0], "sync")
            for capability in ("expiry", "expiry in a commit", "eviction", "waiting"):
                new.ask("use", capability)
            new.ask("snapshot", self.folder / "snapshot")
            self.assertEqual(new.figure("format"), OLD_FORMAT)
            self.attach(OLD, index).ask("every_call", "calls/")

    def test_a_lost_commit_is_noticed(self):
        with self.case("shared memory"):
            peer = self.attach(NEW, self.create(STORES[0]))
            self.progress[TELLERS[0]] += 1
            with self.assertRaisesRegex(Refusal, "every commit is there"):
                peer.ask("audit_bank")
