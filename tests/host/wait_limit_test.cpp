// A wait's limit is time on the clock, whatever other processes do meanwhile.
#include <doctest/doctest.h>

#include <chrono>
#include <string>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

using namespace std::chrono_literals;

/// The other process never lets up, so a wait that outlasts its limit by this much would not end.
constexpr std::chrono::seconds far_beyond_the_limit{10};

TEST_CASE("a wait ends at its limit beside a writer that keeps putting the same value") {
  for (const std::size_t size : {10, 5000, 1'000'000}) {
    const ScratchName name;
    Index index = Index::create(name.str());
    const std::string value(size, 'v');
    index.put("lease", value);
    const Child writer([&] {
      for (;;) index.put("lease", value);
    });
    const auto wait = [&](int read_only) {
      const Index waiter = Index::open(name.str(), {.read_only = read_only != 0});
      expect(!waiter.wait_while("lease", value, 100ms), "the value has not changed");
    };
    run_children(2, wait, far_beyond_the_limit);
  }
}

TEST_CASE("every wait ends at its limit behind a process that is stopped in its leaf") {
  const ScratchName name;
  Index index = Index::create(name.str());
  index.put("job/1", std::string(100, 'v'));
  const Child writer = stopped_in_a_put(index, "job/1", 100);
  const auto wait = [&](int which) {
    const auto limit = which % 2 == 0 ? 0ms : 20ms;
    expect(!index.wait_pop_first("job/", limit) && !index.wait_pop_last("job/", limit) &&
               !index.wait_for_entry("job/", limit) && !index.wait_for_change("job/1", limit) &&
               !index.wait_while("job/1", std::nullopt, limit),
           "a wait has seen a leaf that is changing");
  };
  run_children(2, wait, far_beyond_the_limit);

  const Index impatient = Index::open(name.str(), {.timeout = 10ms});
  expect_error(ErrorCode::timeout, {"10 ms", "process"},
               [&] { std::ignore = impatient.wait_for_entry("job/", 1h); });
}

TEST_CASE("every read of a large value ends while that is always being replaced") {
  const ScratchName name;
  Index index = Index::create(name.str());
  const std::string value(4'000'000, 'v');
  index.put("key", value);
  const Child writer([&] {
    for (;;) index.put("key", value);
  });
  const auto read = [&](int /*alone*/) {
    for (int i = 0; i < 5; ++i) {
      Transaction transaction = index.begin_transaction();
      expect(index.floor("key").value().value == value && transaction.get("key") == value &&
                 transaction.ceiling("").value().value == value && index.expire("key", forever),
             "a wrong value");
    }
  };
  run_children(1, read);
}

}  // namespace
}  // namespace shmtree::testing
