// A call waits only for those who have its own leaf, and a read always gets its turn.
#include <doctest/doctest.h>

#include <array>
#include <atomic>
#include <optional>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

const std::string small_value(100, 'v');

/// The call loses every race for its leaf, while the root's latch is closed to all.
void expect_to_wait_only_at_the_leaf(const std::function<void(Index&, const std::string&)>& call) {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str());
    for (std::uint64_t n = 0; n < 500; ++n) index.put(numbered_key(n), small_value);
    const Index latched = Index::open(name.str(), {.descent = Descent::latched});
    const Child reader = stopped_holding(index, {root_page, LatchMode::read_lock},
                                         [&] { (void)latched.contains("z"); });
    const Child splitter([&] {
      for (std::uint64_t n = 500;; ++n) index.put(numbered_key(n), small_value);
    });
    wait_until([&] { return page_awaited_by(index, splitter) == root_page; }, "a split");

    const std::uint64_t leaf = leaf_of(index, numbered_key(5));
    Child neighbour = stopped_in_a_put(index, numbered_key(5), small_value.size());
    Child caller([&] { call(index, numbered_key(6)); });
    wait_until([&] { return caller.ended() || page_awaited_by(index, caller); }, "a wait");
    expect(page_awaited_by(index, caller) == leaf, "the call does not wait at its leaf");
    neighbour.kill();
    caller.join();
  });
}

TEST_CASE("an optimistic get does not queue for the root's latch") {
  expect_to_wait_only_at_the_leaf([](Index& index, const std::string& key) {
    expect(index.get(key) == small_value, "the value is wrong");
  });
}

TEST_CASE("an optimistic put does not queue for the root's latch") {
  expect_to_wait_only_at_the_leaf([](Index& index, const std::string& key) {
    expect(!index.put(key, small_value), "the key was lost");
  });
}

constexpr std::uint64_t key_count = 400;
const std::string hot_key = numbered_key(key_count / 2);

void read_in_every_way(const Index& index) {
  const std::string hot = index.get(hot_key).value();
  expect(hot.find_first_not_of(hot.at(0)) == std::string::npos, "a value is torn");
  const std::string key = numbered_key(7);
  std::array<std::optional<std::string>, 2> values;
  index.get_many(std::array<std::string_view, 2>{key, hot_key}, values);
  expect(values[0] == small_value && values[1] && index.floor(key) == Entry{key, small_value} &&
             index.ceiling(key) == index.floor(key),
         "a lookup is wrong");
  expect(index.count() == key_count && entries_of(index).size() == key_count, "a key is missed");
  std::uint64_t next = key_count;
  for (const auto entry : index.scan({}, {.reverse = true})) {
    expect(entry.key == numbered_key(--next), "a reverse scan is wrong");
  }
  expect(next == 0, "a reverse scan ends early");
}

void read_beside_a_hot_writer(std::size_t value_size) {
  on_every_store({.node_bits = 16}, [&](const ScratchName& name, Options options) {
    Index index = Index::create(name.str(), options);
    for (std::uint64_t n = 0; n < key_count; ++n) index.put(numbered_key(n), small_value);
    const SharedState<std::atomic<std::uint64_t>> writes;
    const Child writer([&] {
      const std::array values = {std::string(value_size, 'a'), std::string(value_size, 'b')};
      for (;; ++*writes) index.put(hot_key, values[*writes % 2]);
    });
    for (const bool read_only : {false, true}) {
      options.read_only = read_only;
      Child([&] {
        const Index reader = Index::open(name.str(), options);
        for (int rounds_with_writes = 0; rounds_with_writes < 5;) {
          const std::uint64_t before = *writes;
          read_in_every_way(reader);
          rounds_with_writes += *writes != before ? 1 : 0;
        }
      }).join();
    }
  });
}

TEST_CASE("reads finish, read-only ones too, in a leaf that a writer never leaves alone") {
  read_beside_a_hot_writer(small_value.size());
}

TEST_CASE("reads finish, read-only ones too, of a large value that is always being replaced") {
  read_beside_a_hot_writer(200'000);
}

}  // namespace
}  // namespace shmtree::testing
