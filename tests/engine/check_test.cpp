// Faults planted in a sound tree, which check() must find and name.
#include <doctest/doctest.h>

#include <algorithm>

#include "engine/node/node.hpp"
#include "tests/support/situation.hpp"

namespace shmtree::testing {
namespace {

using namespace detail;

/// A tree of three levels or more with a large value and free pages, and some places in it.
struct Tree : SmallIndex {
  Tree() {
    for (int i = 0; i < 64; ++i) index().put(family_key(i), "value");
    index().put(family_key(0), std::string(1000, 'v'));
    index().erase_range({family_key(50), family_key(64)});
    const std::vector<PageInfo> path = inspect_path(index(), family_key(24));
    leaf = path.back().page;
    branch = path.at(path.size() - 2).page;
    overflow = inspect_page(index(), 2).slots.front().page;
  }

  NodeHeader& header(std::uint64_t number) {
    return *reinterpret_cast<NodeHeader*>(page(number) + contents_offset);
  }
  PageHeader& page_header(std::uint64_t number) {
    return *reinterpret_cast<PageHeader*>(page(number));
  }
  Node node(std::uint64_t number) { return {page(number), 512}; }
  Slot* slots(std::uint64_t number) {
    return reinterpret_cast<Slot*>(page(number) + slots_offset(header(number).prefix_size));
  }
  void repoint_branch(std::uint64_t child) {
    Undo undo{};
    node(branch).repoint(0, Page{child}, undo);
  }
  AllocatorPage& allocator() { return attachment().allocator(); }

  std::uint64_t leaf;
  std::uint64_t branch;
  std::uint64_t overflow;
};

struct Fault {
  std::string_view invariant;  ///< Part of what check() should say.
  void (*plant)(Tree&);
};

// clang-format off
const std::vector<Fault> faults_at_any_time = {
    {"strict order", [](Tree& t) { std::swap(t.slots(t.leaf)[0], t.slots(t.leaf)[1]); }},
    {"strict order", [](Tree& t) { std::swap(t.slots(t.branch)[0], t.slots(t.branch)[1]); }},
    {"live count", [](Tree& t) { ++t.header(t.leaf).live; }},
    {"entries that expire", [](Tree& t) { ++t.header(t.leaf).timed; }},
    {"used bytes", [](Tree& t) { --t.header(t.leaf).used; }},
    {"hints", [](Tree& t) { t.page(t.leaf)[hints_offset] = 0; }},
    {"slots must end", [](Tree& t) { t.header(t.leaf).count = 5000; }},
    {"not overlap", [](Tree& t) { t.slots(t.leaf)[1] = t.slots(t.leaf)[0]; }},
    {"no longer than a key", [](Tree& t) { t.header(t.leaf).fence_size = 400; }},
    {"above the fence", [](Tree& t) { t.page(t.leaf + 1)[-t.header(t.leaf).fence_size] = '0'; }},
    {"key in the parent", [](Tree& t) { t.page(t.leaf + 1)[-t.header(t.leaf).fence_size] = 'z'; }},
    {"live node", [](Tree& t) { t.node(t.leaf).mark_deleted(Page::first_leaf); }},
    {"live node", [](Tree& t) { t.header(t.leaf).contents = Contents::overflow; }},
    {"allocated page", [](Tree& t) { t.repoint_branch(1'000'000); }},
    {"link", [](Tree& t) { t.header(t.leaf).link = Page::none; }},
    {"link", [](Tree& t) { t.header(t.leaf).link = Page{t.branch}; }},
    {"one level below", [](Tree& t) { t.header(t.branch).level = Level{7}; }},
    {"must have a child", [](Tree& t) { t.header(t.branch).count = 0; }},
    {"live page number", [](Tree& t) { t.slots(t.branch)[0].bits |= Slot::deleted_flag; }},
    {"infinite", [](Tree& t) { t.slots(t.leaf)[0].bits |= Slot::infinite_flag; }},
};

/// Beside a writer each of these may be work in hand.
const std::vector<Fault> faults_at_rest = {
    {"either reachable or free", [](Tree& t) { t.allocator().frontier.add(1); }},
    {"only one place", [](Tree& t) { t.allocator().free_list.set(Page{t.leaf}); }},
    {"only one place", [](Tree& t) { t.repoint_branch(t.overflow); }},
    {"free count", [](Tree& t) { t.allocator().free_count.add(1); }},
    {"as long as its size", [](Tree& t) { t.page_header(t.overflow).next.set(Page::none); }},
    {"in overflow pages", [](Tree& t) { t.header(t.overflow).contents = Contents::node; }},
    {"latched", [](Tree& t) { std::ignore = t.page_header(t.leaf).control.parent.try_lock(Owner{9}); }},
    {"next node", [](Tree& t) { t.header(t.leaf).link = t.header(number(t.header(t.leaf).link)).link; }},
    {"only the last leaf may be empty", [](Tree& t) {
       for (std::uint32_t i = 0; i < t.header(t.leaf).count; ++i) t.node(t.leaf).erase(i); }},
};
// clang-format on

void expect_each_found(const std::vector<Fault>& faults, bool strict) {
  Tree tree;
  // A record that notes a WriteLock is that of a thread in the middle of a write.
  if (!strict) tree.attachment().record(Owner{1}).write_locks[0].set(Page::root);
  REQUIRE(check(tree.index()).damage.empty());
  const Image sound = tree.image();
  for (const Fault& fault : faults) {
    fault.plant(tree);
    const CheckReport report = check(tree.index());
    std::string said;
    for (const Damage& damage : report.damage) said += damage.invariant + '\n';
    INFO("looking for '" << fault.invariant << "' in: " << said);
    CHECK(report.strict == strict);
    CHECK(said.find(fault.invariant) != std::string::npos);
    tree.restore(sound);
  }
}

TEST_CASE("alone, check finds each planted fault") {
  expect_each_found(faults_at_any_time, true);
  expect_each_found(faults_at_rest, true);
}

TEST_CASE("beside a writer, check finds each planted fault that no writer could excuse") {
  expect_each_found(faults_at_any_time, false);
}

TEST_CASE("check names the page that is damaged") {
  Tree tree;
  ++tree.header(tree.leaf).live;
  const CheckReport report = check(tree.index());
  REQUIRE(report.damage.size() == 1);
  CHECK(report.damage.front().page == tree.leaf);
}

TEST_CASE("a latch that is signed by a vacant record, or by none, is an error and not a hang") {
  for (const Owner signer : {Owner{9}, Owner{60'000}}) {
    Tree tree;
    REQUIRE(tree.page_header(tree.leaf).control.lock.try_lock(signer));
    CHECK(error_from([&] { tree.index().erase(family_key(24)); }).code() == ErrorCode::corrupt);
  }
}

TEST_CASE("a pointer out of the index, or in a circle, is an error and not a crash or a hang") {
  for (const Descent descent : {Descent::optimistic, Descent::latched}) {
    Tree tree;
    Index index = tree.open({.descent = descent});
    const std::string key = *inspect_page(index, tree.branch).slots.front().key;
    for (const std::uint64_t child : {std::uint64_t{0}, page_number_mask, tree.branch}) {
      tree.repoint_branch(child);
      CHECK(error_from([&] { std::ignore = index.get(key); }).code() == ErrorCode::corrupt);
      CHECK(error_from([&] { index.put(key, "value"); }).code() == ErrorCode::corrupt);
    }
  }
}

}  // namespace
}  // namespace shmtree::testing
