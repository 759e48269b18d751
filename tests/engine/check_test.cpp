// Faults planted in a sound tree, which check() must find and name.
#include <doctest/doctest.h>

#include <algorithm>

#include "engine/node/node.hpp"
#include "tests/support/situation.hpp"

namespace shmtree::testing {
namespace {

using namespace detail;

/// A tree of three levels or more with a large value and free pages, and some places in it.
struct Garden : SmallIndex {
  Garden() {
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
  void (*plant)(Garden&);
};

// clang-format off
const std::vector<Fault> faults_at_any_time = {
    {"strict order", [](Garden& g) { std::swap(g.slots(g.leaf)[0], g.slots(g.leaf)[1]); }},
    {"strict order", [](Garden& g) { std::swap(g.slots(g.branch)[0], g.slots(g.branch)[1]); }},
    {"live count", [](Garden& g) { ++g.header(g.leaf).live; }},
    {"used bytes", [](Garden& g) { --g.header(g.leaf).used; }},
    {"hints", [](Garden& g) { g.page(g.leaf)[hints_offset] = 0; }},
    {"slots must end", [](Garden& g) { g.header(g.leaf).count = 5000; }},
    {"not overlap", [](Garden& g) { g.slots(g.leaf)[1] = g.slots(g.leaf)[0]; }},
    {"no longer than a key", [](Garden& g) { g.header(g.leaf).fence_size = 400; }},
    {"above the fence", [](Garden& g) { g.page(g.leaf + 1)[-g.header(g.leaf).fence_size] = '0'; }},
    {"key in the parent", [](Garden& g) { g.page(g.leaf + 1)[-g.header(g.leaf).fence_size] = 'z'; }},
    {"live node", [](Garden& g) { g.node(g.leaf).mark_deleted(Page::first_leaf); }},
    {"live node", [](Garden& g) { g.header(g.leaf).contents = Contents::overflow; }},
    {"allocated page", [](Garden& g) { g.repoint_branch(1'000'000); }},
    {"link", [](Garden& g) { g.header(g.leaf).link = Page::none; }},
    {"link", [](Garden& g) { g.header(g.leaf).link = Page{g.branch}; }},
    {"one level below", [](Garden& g) { g.header(g.branch).level = Level{7}; }},
    {"must have a child", [](Garden& g) { g.header(g.branch).count = 0; }},
    {"live page number", [](Garden& g) { g.slots(g.branch)[0].bits |= Slot::deleted_flag; }},
    {"infinite", [](Garden& g) { g.slots(g.leaf)[0].bits |= Slot::infinite_flag; }},
};

/// Beside a writer each of these may be work in hand.
const std::vector<Fault> faults_at_rest = {
    {"either reachable or free", [](Garden& g) { g.allocator().frontier.add(1); }},
    {"only one place", [](Garden& g) { g.allocator().free_list.set(Page{g.leaf}); }},
    {"only one place", [](Garden& g) { g.repoint_branch(g.overflow); }},
    {"free count", [](Garden& g) { g.allocator().free_count.add(1); }},
    {"as long as its size", [](Garden& g) { g.page_header(g.overflow).next.set(Page::none); }},
    {"in overflow pages", [](Garden& g) { g.header(g.overflow).contents = Contents::node; }},
    {"latched", [](Garden& g) { std::ignore = g.page_header(g.leaf).control.parent.try_lock(Owner{9}); }},
    {"next node", [](Garden& g) { g.header(g.leaf).link = g.header(number(g.header(g.leaf).link)).link; }},
    {"only the last leaf may be empty", [](Garden& g) {
       for (std::uint32_t i = 0; i < g.header(g.leaf).count; ++i) g.node(g.leaf).erase(i); }},
};
// clang-format on

void expect_each_found(const std::vector<Fault>& faults, bool strict) {
  Garden garden;
  // A record that notes a WriteLock is that of a thread in the middle of a write.
  if (!strict) garden.attachment().record(Owner{1}).write_locks[0].set(Page::root);
  REQUIRE(check(garden.index()).damage.empty());
  const Image sound = garden.image();
  for (const Fault& fault : faults) {
    fault.plant(garden);
    const CheckReport report = check(garden.index());
    std::string said;
    for (const Damage& damage : report.damage) said += damage.invariant + '\n';
    INFO("looking for '" << fault.invariant << "' in: " << said);
    CHECK(report.strict == strict);
    CHECK(said.find(fault.invariant) != std::string::npos);
    garden.restore(sound);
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
  Garden garden;
  ++garden.header(garden.leaf).live;
  const CheckReport report = check(garden.index());
  REQUIRE(report.damage.size() == 1);
  CHECK(report.damage.front().page == garden.leaf);
}

TEST_CASE("a latch that is signed by a vacant record, or by none, is an error and not a hang") {
  for (const Owner signer : {Owner{9}, Owner{60'000}}) {
    Garden garden;
    REQUIRE(garden.page_header(garden.leaf).control.lock.try_lock(signer));
    CHECK(error_from([&] { garden.index().erase(family_key(24)); }).code() == ErrorCode::corrupt);
  }
}

TEST_CASE("a pointer out of the index, or in a circle, is an error and not a crash or a hang") {
  for (const Descent descent : {Descent::optimistic, Descent::latched}) {
    Garden garden;
    Index index = garden.open({.descent = descent});
    const std::string key = *inspect_page(index, garden.branch).slots.front().key;
    for (const std::uint64_t child : {std::uint64_t{0}, page_number_mask, garden.branch}) {
      garden.repoint_branch(child);
      CHECK(error_from([&] { std::ignore = index.get(key); }).code() == ErrorCode::corrupt);
      CHECK(error_from([&] { index.put(key, "value"); }).code() == ErrorCode::corrupt);
    }
  }
}

}  // namespace
}  // namespace shmtree::testing
