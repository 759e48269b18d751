// A write finds the waiters for its key and its prefixes, and visits no others.
#include <doctest/doctest.h>

#include <list>
#include <string>
#include <vector>

#include "engine/calls/index_engine.hpp"
#include "engine/wait/waiters.hpp"
#include "tests/caches/fixture.hpp"

namespace shmtree::testing {
namespace {

using For = detail::Waiter::For;

/// Waiters that have records and no threads.
class Crowd {
 public:
  explicit Crowd(std::uint32_t format) : index_(make(name_.str(), format)) {
    attachment_.enable(detail::Feature::waiting);
    attachment_.superblock().highest_record = attachment_.geometry.max_threads;
  }

  Index& index() { return index_; }
  void wait_for_prefix(std::string_view prefix) { add(For::prefix, prefix); }
  void wait_for_key(std::string_view key) { add(For::key, key); }
  void leave() { waiters_.clear(); }

  /// The numbers of those that have been woken since the last time, in their order of arrival.
  std::vector<std::size_t> woken() {
    const AtPoint no_sleep("", [] {});
    std::vector<std::size_t> numbers;
    std::size_t number = 0;
    for (detail::Waiter& waiter : waiters_) {
      detail::Deadline now(0ms);
      if (waiter.sleep(now, detail::never)) numbers.push_back(number);
      ++number;
    }
    return numbers;
  }

 private:
  static Index make(const std::string& name, std::uint32_t format) {
    REQUIRE(detail::draft_index(name, {.max_size = 64 * mebibyte}, format).publish());
    return Index::open(name);
  }

  void add(For kind, std::string_view bytes) {
    const auto owner = static_cast<detail::Owner>(waiters_.size() + 2);
    waiters_.emplace_back(attachment_, detail::ThreadSlot{&attachment_.record(owner), owner}, kind,
                          bytes);
  }

  ScratchName name_;
  Index index_;
  const detail::Attachment& attachment_ = detail::Engine::of(index_).index;
  std::list<detail::Waiter> waiters_;
};

TEST_CASE("a write wakes the waiters for its key and its prefixes of every size, in each format") {
  std::string longest;
  while (longest.size() <= detail::longest_key) longest += std::to_string(longest.size());
  for (const std::uint32_t format : {2, 3}) {
    Crowd crowd(format);
    for (std::size_t size = 0; size <= detail::longest_key + 1; ++size) {
      crowd.wait_for_prefix(longest.substr(0, size));
      crowd.wait_for_key(longest.substr(0, size));
    }
    for (const std::size_t size : {1, 3, 4, 7, 8, 9, 16, 17, 63, 64, 65, 128, 510, 511}) {
      std::vector<std::size_t> expected;
      for (std::size_t prefix = 0; prefix <= size; ++prefix) expected.push_back(2 * prefix);
      expected.push_back(2 * size + 1);
      crowd.index().put(longest.substr(0, size), "");
      CHECK(crowd.woken() == expected);
      crowd.index().erase(longest.substr(0, size));
      CHECK(crowd.woken() == std::vector{2 * size + 1});
    }
    CHECK(statistics(crowd.index()).format_version == format);
  }
}

TEST_CASE("writes visit hardly any of the waiters for other keys, and none that has left") {
  constexpr int waiters = 200;
  constexpr int writes = 1000;
  Crowd crowd(3);
  const auto visits_of_writes = [&](const std::string& prefix) {
    int visits = 0;
    const AtPoint counting("waiter.visited", [&] { ++visits; });
    for (int i = 0; i < writes; ++i) crowd.index().put(prefix + std::to_string(i) + "/jobs/1", "");
    return visits;
  };
  for (int i = 0; i < waiters; ++i)
    crowd.wait_for_prefix("tenant/a/" + std::to_string(i) + "/jobs/");
  CHECK(visits_of_writes("tenant/b/") < writes / 10);
  CHECK(visits_of_writes("tenant/a/") >= waiters);
  crowd.leave();
  crowd.wait_for_prefix("tenant/c/");
  CHECK(visits_of_writes("tenant/a/") <= 1);
}

}  // namespace
}  // namespace shmtree::testing
