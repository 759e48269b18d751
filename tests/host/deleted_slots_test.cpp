// A pop steps over the deleted slots at its end of a leaf, so their runs must stay short.
#include <doctest/doctest.h>

#include <algorithm>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

constexpr std::uint64_t keys = 12'000;

std::size_t longest_deleted_run(const PageInfo& leaf) {
  std::size_t longest = 0;
  std::size_t run = 0;
  for (const SlotInfo& slot : leaf.slots) {
    run = slot.deleted ? run + 1 : 0;
    longest = std::max(longest, run);
  }
  return longest;
}

/// Fills one large leaf, and calls erase_one(index, 0) and so on until it is empty.
void expect_short_runs(const std::function<bool(Index&, std::uint64_t)>& erase_one) {
  const ScratchName name;
  Index index = Index::create(name.str(), {.node_bits = 20});
  for (std::uint64_t n = 0; n < keys; ++n) index.put(numbered_key(n), "");
  const std::uint64_t leaf = leaf_of(index, "key");
  REQUIRE(inspect_page(index, leaf).slots.size() == keys);

  std::size_t longest = 0;
  for (std::uint64_t n = 0; n < keys; ++n) {
    expect(erase_one(index, n), "a key is lost, or came out of turn");
    if (n % 333 == 0) longest = std::max(longest, longest_deleted_run(inspect_page(index, leaf)));
  }
  CHECK(longest <= 1024);
  CHECK(expect_sound(index).keys == 0);
  // Cleaning up too often would be as slow as never doing it.
  CHECK(activity(index).counters.cleanups <= keys / 256);
}

TEST_CASE("pop_first() leaves no long run of deleted slots") {
  expect_short_runs([](Index& index, std::uint64_t n) {
    return index.pop_first() == Entry{numbered_key(n), ""};
  });
}

TEST_CASE("pop_last() leaves no long run of deleted slots") {
  expect_short_runs([](Index& index, std::uint64_t n) {
    return index.pop_last() == Entry{numbered_key(keys - 1 - n), ""};
  });
}

TEST_CASE("erase() leaves no long run of deleted slots, even in the middle of a leaf") {
  expect_short_runs([](Index& index, std::uint64_t n) {
    return index.erase(numbered_key((n + keys / 3) % keys));
  });
}

TEST_CASE("erase_range() leaves no long run of deleted slots") {
  expect_short_runs([](Index& index, std::uint64_t n) {
    return index.erase_range({.prefix = numbered_key(n)}) == 1;
  });
}

}  // namespace
}  // namespace shmtree::testing
