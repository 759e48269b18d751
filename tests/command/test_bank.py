"""`shmtree stress --workload bank` passes a sound index, and fails one that is meddled with."""

import signal

from harness import DEADLINE, CommandTest

BANK = ["--workload", "bank"]


class Bank(CommandTest):
    def test_kills_and_stops_lose_no_money(self):
        report = self.json("stress", self.index, *BANK, "--kills", 800, "--stop", "--keys", 300)
        self.assertEqual((report["kills"], report["nodes_used"]), (800, 2))
        for figure in ["stops", "kills_in_mid_write", "commits", "conflicts", "view_audits",
                       "supervisor_view_audits", "transaction_audits", "branch_audits", "splits",
                       "consolidations", "fill_and_empty_cycles"]:
            self.assertGreater(report[figure], 0, (figure, report))

    def test_each_store_keeps_the_books(self):
        for store in ["mapped", "pool --pool-segments 16 --segment-nodes 8", "plain"]:
            report = self.json("stress", self.folder / "bank", *BANK, "--kills", 40, "--stop",
                               "--keys", 200, "--processes", 3, "--store", *store.split())
            self.assertGreater(report["acknowledged_writes"], 0, report)

    def test_timeouts_and_a_full_index_lose_no_money(self):
        self.ok("stress", self.index, *BANK, "--kills", 150, "--stop", "--timeout", "5ms",
                "--max-value-size", "20K", "--max-size", "2M")

    def test_a_bank_needs_a_whole_branch(self):
        self.fails(2, "--keys", "stress", self.index, *BANK, "--keys", 5)

    def start_bank(self):
        self.ok("create", self.index)
        bank = self.start("stress", self.index, *BANK, "--seconds", DEADLINE, "--processes", 1,
                          "--scanners", 0, "--keys", 64, "--max-value-size", 8)
        self.wait_until(lambda: b"till/0" in self.entries())
        return bank

    def assert_caught(self, bank, pattern, lines):
        """Commits the lines, as a faulty index might have."""
        script = f"begin\n{lines}\ncommit\n".encode()
        self.ok("batch", self.index, "--hex", stdin=script)
        self.assertEqual(bank.wait(DEADLINE), 1)
        self.assertRegex(bank.stderr.read().decode(), pattern)

    def books(self):
        """The entries of one instant, in hex."""
        lines = self.ok("dump", self.index).decode().split("HEADER=END")[1].split()[:-1]
        return dict(zip(lines[::2], lines[1::2]))

    def put_back(self, books, keys):
        """Lines that give these keys their old state. They read nothing, so never conflict."""
        return "\n".join(f"put {key} {books[key]}" if key in books else f"put {key} 00\ndel {key}"
                         for key in keys)

    def every_account(self):
        """Their keys follow from the seed, but it is simpler to wait until all have been open."""
        keys = set()
        self.wait_until(lambda: keys.update(self.entries()) or len(keys) == 64 + 1)
        return sorted(key.hex() for key in keys if key != b"till/0")

    def test_lost_money_is_caught(self):
        bank = self.start_bank()
        self.assert_caught(bank, "accounts hold 0 in all|no account has any money",
                           self.put_back({}, self.every_account()))

    def test_a_lost_transfer_is_caught(self):
        bank = self.start_bank()
        keys = self.every_account() + [b"till/0".hex()]
        old = self.books()
        self.wait_until(lambda: self.books() != old)
        self.assert_caught(bank, "had been acknowledged", self.put_back(old, keys))

    def test_a_transfer_that_is_counted_but_has_moved_nothing_is_caught(self):
        bank = self.start_bank()
        accounts = self.every_account()
        old = self.books()
        self.wait_until(lambda: self.books() != old)
        self.assert_caught(bank, "balances are not what", self.put_back(old, accounts))

    def test_half_a_transfer_is_caught(self):
        bank = self.start_bank()
        self.assert_caught(bank, "off its total", self.put_back({}, self.every_account()[::32]))

    def test_an_interrupted_bank_is_still_audited(self):
        bank = self.start_bank()
        bank.send_signal(signal.SIGINT)
        self.assertEqual(bank.wait(DEADLINE), 3)
        self.assertRegex(bank.stdout.read(), rb"nodes used +2\nok: ")
