"""Processes of both releases write to one index at once, and are killed."""

from peers import KILLS, KINDS_OF_INDEX, STEPS_PER_CYCLE, STORES, WRITERS, PeerTest
from releases import NEW, OLD


class Together(PeerTest):
    def expect_no_leak(self, peer):
        peer.ask("erase_all")
        peer.ask("check")
        self.assertEqual((peer.figure("keys"), peer.figure("nodes_used")), (0, 2))

    def start_mixed_writer(self, index, writer):
        """One writer is always old and one always new, so that both are always at work."""
        release = (OLD, NEW)[writer] if writer < 2 else self.random.choice([OLD, NEW])
        return self.start_writer(release, index, writer)

    def churn(self, index):
        auditors = [self.attach(release, index) for release in (OLD, NEW)]
        writers = [self.start_mixed_writer(index, writer) for writer in WRITERS]
        for _ in range(KILLS):
            victim = self.random.choice(WRITERS)
            self.let_work(writers[victim], victim, self.random.randint(1, 400))
            writers[victim].kill()
            self.random.choice(auditors).ask("audit", victim)
            writers[victim] = self.start_mixed_writer(index, victim)

        for writer, peer in enumerate(writers):
            self.let_work(peer, writer, STEPS_PER_CYCLE)
        for peer in writers:
            peer.kill()
        for auditor in self.random.sample(auditors, 2):
            self.expect_whole(auditor)
        self.assertGreater(auditors[0].figure("splits"), 0)
        self.expect_no_leak(self.random.choice(auditors))

    def test_old_and_new_churn_under_kills_and_lose_nothing(self):
        for title, store, node_bits in KINDS_OF_INDEX:
            with self.case(title):
                self.churn(self.create(store, node_bits))

    def outlive(self, dying, surviving):
        """The survivor is attached throughout, and is the only one who could repair anything."""
        for store in STORES:
            with self.case(store.title):
                index = self.create(store, node_bits=9)
                survivor = self.attach(surviving, index)
                for _ in range(KILLS // 2):
                    victim = self.start_writer(dying, index, 0)
                    self.stop_in_a_write(victim, 0, observer=survivor)
                    victim.kill()
                    survivor.ask("audit", 0)
                    survivor.ask("write", 0, STEPS_PER_CYCLE)
                    self.expect_whole(survivor)
                    self.assertEqual(survivor.write_locks_of(victim), 0)
                self.expect_no_leak(survivor)

    def test_a_new_process_recovers_an_old_one_that_died_in_a_write(self):
        self.outlive(OLD, NEW)

    def test_an_old_process_recovers_a_new_one_that_died_in_a_write(self):
        self.outlive(NEW, OLD)

    def test_every_call_of_the_old_release_works_in_the_new_beside_old_writers(self):
        for store in STORES:
            with self.case(store.title):
                index = self.create(store)
                writers = [self.start_writer(OLD, index, writer) for writer in WRITERS[:2]]
                new = self.attach(NEW, index)
                for writer, peer in enumerate(writers):
                    new.ask("every_call", "calls/")
                    self.let_work(peer, writer, STEPS_PER_CYCLE)
                for peer in writers:
                    peer.kill()
                self.expect_whole(self.attach(OLD, index))
