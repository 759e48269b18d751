"""Dumps, as the programs that they are meant for read them."""

import json
import subprocess

from harness import DEADLINE, CommandTest

ENTRIES = {b"plain": b"text", "café".encode(): b'"two"\r\nlines', b"empty": b"",
           b"\xff\0": bytes(range(256)), b"*1\r\n$4\r\nPING": b"\x1b[2J\xc2\x9b"}


class Dumps(CommandTest):
    def test_json_lines_hold_text_as_text_and_other_bytes_in_hex(self):
        def bytes_of(row, name):
            return row[name].encode() if name in row else bytes.fromhex(row[name + "_hex"])

        self.fill(ENTRIES)
        lines = self.ok("dump", self.index, "--format", "jsonl").splitlines()
        self.assertIn(b'{"key":"plain","value":"text"}', lines)
        self.assertEqual({bytes_of(row, "key"): bytes_of(row, "value")
                          for row in map(json.loads, lines)}, ENTRIES)

    def test_no_format_commands_a_terminal(self):
        self.fill(ENTRIES)
        for name in ["jsonl", "resp"]:
            shown = self.on_terminal("dump", self.index, "--format", name).decode()
            self.assertIn("plain", shown)
            self.assertNotRegex(shown, "[\0\x1b\x9b]")


class Redis(CommandTest):
    def setUp(self):
        super().setUp()
        self.socket = self.folder / "redis.socket"
        server = self.enterContext(subprocess.Popen(
            ["redis-server", "--port", "0", "--unixsocket", self.socket, "--save", ""],
            cwd=self.folder, stdout=subprocess.DEVNULL))
        self.addCleanup(server.kill)
        self.wait_until(lambda: self.redis("ping", check=False) == b"PONG\n")

    def redis(self, *words, stdin=b"", check=True):
        return subprocess.run(["redis-cli", "-s", self.socket, *words], input=stdin, check=check,
                              capture_output=True, timeout=DEADLINE).stdout

    def test_every_byte_arrives(self):
        entries = ENTRIES | {b"large": bytes(range(256)) * 4096}
        self.fill(entries)
        report = self.redis("--pipe", stdin=self.ok("dump", self.index, "--format", "resp"))
        self.assertIn(b"errors: 0, replies: %d" % len(entries), report)
        self.assertEqual(int(self.redis("dbsize")), len(entries))
        for key, value in entries.items():
            self.assertTrue(self.redis("--raw", "-x", "get", stdin=key) == value + b"\n", key)
