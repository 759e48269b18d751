"""What old programs have compiled in still holds: each struct's layout, and each constant.

abidiff sees only the types that exported functions name, and cannot tell a fair use of a `reserved`
member from a fault.
"""

import shutil
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from releases import NEW, OLD, only, run

# A program says in their first member how much of these it knows.
MAY_GROW = {"shmtree_options", "shmtree_statistics"}


def described(headers):
    """abidw's account of every type that the headers define."""
    with tempfile.TemporaryDirectory() as folder:
        source = "".join(f'#include "{header}"\n' for header in sorted(headers.glob("shmtree/*")))
        run("c++", "-std=c++20", f"-I{headers}", "-g", "-fno-eliminate-unused-debug-types",
            "-shared", "-o", "types.so", "-xc++", "-", input=f"{source}void anchor() {{}}\n",
            cwd=folder)
        return ElementTree.fromstring(run("abidw", "--load-all-types", "types.so", cwd=folder))


def facts_of(headers):
    root = described(headers)
    types = {node.get("id"): node for node in root.iter() if "id" in node.attrib}

    def spelling(type_id):
        node = types[type_id]
        inner = spelling(node.get("type-id")) if "type-id" in node.attrib else ""
        return f"{node.get('name', node.tag)} ({node.get('size-in-bits', '')}) {inner}".strip()

    facts = {}
    for node in types.values():
        if not node.get("filepath", "").startswith(str(headers)):
            continue
        name = node.get("name")
        for constant in node.findall("enumerator"):
            scope = "" if node.get("is-anonymous") else f"{name}::"
            facts[scope + constant.get("name")] = constant.get("value")
        if node.tag == "class-decl" and "size-in-bits" in node.attrib and name not in MAY_GROW:
            facts[f"the size of {name}"] = node.get("size-in-bits")
        for member in node.findall("data-member"):
            variable = member.find("var-decl")
            if variable.get("name") != "reserved":
                is_public = member.get("access") == "public"
                facts[f"{name}.{variable.get('name')}"] = (
                    member.get("layout-offset-in-bits"),
                    spelling(variable.get("type-id")) if is_public else "")
    return facts


class Layouts(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.old_facts = facts_of(OLD.headers)

    def changes_in(self, headers):
        facts = facts_of(headers)
        return {name: f"was {old}, is {facts.get(name)}"
                for name, old in self.old_facts.items() if facts.get(name) != old}

    def test_every_old_member_and_constant_is_as_it_was(self):
        self.assertEqual(self.changes_in(NEW.headers), {})

    @only("1.0.0")
    def test_a_moved_member_is_noticed_and_a_use_of_reserved_room_is_not(self):
        headers = Path(self.enterContext(tempfile.TemporaryDirectory()), "include")
        shutil.copytree(OLD.headers, headers)
        for name, old, new in [
            ("options.hpp", "std::array<std::uint64_t, 8> reserved",
             "std::uint64_t fair; std::array<std::uint64_t, 7> reserved"),
            ("scan.hpp", "bool keys_only", "bool planted; bool keys_only"),
            ("admin.hpp", "unsigned level", "int level"),
            ("error.hpp", "system = 34", "system = 35"),
            ("shmtree.h", "SHMTREE_SYSTEM = 34", "SHMTREE_SYSTEM = 35"),
        ]:
            header = headers / "shmtree" / name
            self.assertIn(old, header.read_text())
            header.write_text(header.read_text().replace(old, new))
        self.assertEqual(set(self.changes_in(headers)), {
            "ScanOptions.keys_only", "PageInfo.level", "ErrorCode::system", "SHMTREE_SYSTEM"})
