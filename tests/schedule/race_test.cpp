// Races that need so many things at once that random schedules seldom meet them.
#include <doctest/doctest.h>

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "engine/wait/waiters.hpp"
#include "libshm/point.hpp"
#include "tests/support/expect.hpp"
#include "tests/support/fake_clock.hpp"
#include "tests/support/small_index.hpp"

namespace shmtree::testing {
namespace {

/// Runs `call`, and `interruption` when that first reaches the point.
void interrupt(std::string_view point, const std::function<void()>& call,
               std::function<void()> interruption) {
  static std::string_view awaited;
  static std::function<void()> pending;
  awaited = point;
  pending = std::move(interruption);
  shm::point_hook = [](const char* name) {
    if (name == awaited && pending) std::exchange(pending, nullptr)();
  };
  call();
  shm::point_hook = nullptr;
  REQUIRE_FALSE(static_cast<bool>(pending));
}

TEST_CASE("a pop does not take an entry that has been seen behind a new first one") {
  SmallIndex small;
  Index& index = small.index();
  Index other = small.open();
  index.put("other", std::string(100, 'v'));
  for (int i = 100; i < 200; ++i) index.put("queue/" + std::to_string(i), "job");
  const std::string fence = inspect_page(index, 2).fence.value();
  // With these gone the pop passes the first leaf, which its long value saves from a merger.
  index.erase_range({"queue/", fence + '\0'});
  REQUIRE(inspect_page(index, 2).fence == fence);
  const std::string old_first = index.ceiling("queue/").value().key;

  std::optional<Entry> popped;
  interrupt(
      "change.prepared", [&] { popped = index.pop_first("queue/"); },
      [&] {
        other.put("queue/0", "urgent");
        REQUIRE(other.contains(old_first));
      });
  CHECK(popped.value().key == "queue/0");
}

TEST_CASE("a renewal does not bring back a lease that a reader has seen expire") {
  using namespace std::chrono_literals;
  const FakeClock clock;
  SmallIndex small;
  const Index other = small.open();
  small.index().put_with_ttl("lease", "mine", 10ms);
  bool renewed = true;
  interrupt(
      "change.prepared", [&] { renewed = small.index().expire("lease", 1h); },
      [&] {
        clock.advance(10ms);
        REQUIRE_FALSE(other.contains("lease"));
      });
  CHECK_FALSE(renewed);
  CHECK_FALSE(other.contains("lease"));
  expect_sound(other);
}

TEST_CASE("a commit wakes nobody while it still holds its leaves") {
  SmallIndex small;
  const Index other = small.open();
  const detail::Attachment& index = small.attachment();
  index.enable(detail::Feature::waiting);
  detail::ThreadRecord& record = index.record(detail::Owner{2});
  const detail::Waiter waiter(index, {&record, detail::Owner{2}}, detail::Waiter::For::key, "job");
  interrupt(
      "commit.leaf_changed",
      [&] { small.index().transact([](Transaction& queue) { queue.put("job", ""); }); },
      [&] { CHECK(small.has_trace_of_waiter()); });
  CHECK(record.wait_state != 0);
  CHECK_FALSE(small.has_trace_of_waiter());
}

TEST_CASE("a write does not wake a thread that has gone on to wait for another key") {
  SmallIndex small;
  const Index other = small.open();
  const detail::Attachment& index = small.attachment();
  index.enable(detail::Feature::waiting);
  const detail::ThreadSlot slot{&index.record(detail::Owner{2}), detail::Owner{2}};
  std::optional<detail::Waiter> waiter;
  waiter.emplace(index, slot, detail::Waiter::For::key, "written");
  interrupt(
      "waiter.found", [&] { small.index().put("written", ""); },
      [&] { waiter.emplace(index, slot, detail::Waiter::For::key, "never written"); });
  detail::Deadline limit(std::chrono::milliseconds(0));
  CHECK_FALSE(waiter->sleep(limit, detail::never));
}

TEST_CASE("a scan gives a large value with its own time of expiry, whenever it is replaced") {
  using namespace std::chrono_literals;
  SmallIndex small;
  Index other = small.open();
  const auto put = [&](bool timed) {
    other.put_with_ttl("key", std::string(5000, timed ? 'T' : 'L'), timed ? 1h : forever);
  };
  for (const bool timed_at_first : {false, true}) {
    put(timed_at_first);
    Scan scan = small.index().scan();
    interrupt(
        "entry.wanted", [&] { scan.begin(); }, [&] { put(!timed_at_first); });
    CHECK(scan.begin()->value.starts_with('T') == !timed_at_first);
    CHECK(scan.expiry().has_value() == !timed_at_first);
  }
}

TEST_CASE("a view does not take an older view's copy for the node that the page used to be") {
  SmallIndex small;
  Index& index = small.index();
  Index other = small.open();
  for (int i = 100; i < 200; ++i) index.put(std::to_string(i), "value");
  const EntryMap entries = entries_of(index);
  const std::array older = {index.view(), index.view(), index.view()};

  // The put has read the epoch, and its copies will go in the pages that are freed meanwhile.
  std::optional<View> newer;
  interrupt(
      "change.watched", [&] { index.put("199", "other"); },
      [&] {
        newer = other.view();
        other.erase_range({"100", "130"});
      });
  REQUIRE(activity(index).counters.consolidations > 0);
  const bool intact = entries_of(newer.value()) == entries;
  CHECK(intact);
}

}  // namespace
}  // namespace shmtree::testing
