// The paper's five latch modes, between processes, and the word that they are made of.
#include "libshm/latch.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <thread>

#include "tests/engine/fixture.hpp"
#include "tests/engine/holder.hpp"

namespace shmtree::testing {
namespace {

using enum LatchMode;

constexpr std::array modes = {access_intent, node_delete, read_lock, write_lock,
                              parent_modification};
/// Held down the side, requested along the top, both in the order above.
constexpr std::array<std::string_view, 5> compatible = {"YNYYY",  //
                                                        "NNYYY",  //
                                                        "YYYNY",  //
                                                        "YYNNY",  //
                                                        "YYYYN"};

void expect_conflict(const Fixture& fixture, Holder& holder, LatchUse wanted) {
  const std::string holder_name = "process " + std::to_string(holder.process().id());
  Child([&] {
    const Error error = error_from([&] { hold(fixture.with_timeout(), wanted, [] {}); });
    expect(error.code() == ErrorCode::timeout && mentions(error, holder_name) &&
               mentions(error, to_string(wanted.mode)),
           error.what());
  }).join();
  Child waiter([&] { hold(fixture.index, wanted, [] {}); });
  wait_until([&] { return is_awaited(fixture.index, wanted); }, "the waiter to sleep");
  CHECK_FALSE(waiter.ended());
  holder.release();
  waiter.join();
}

TEST_CASE("each cell of the compatibility matrix holds between two processes") {
  for (std::size_t held = 0; held < modes.size(); ++held) {
    for (std::size_t requested = 0; requested < modes.size(); ++requested) {
      INFO(std::string(to_string(modes[held]))
           << " held, " << std::string(to_string(modes[requested])) << " requested");
      const Fixture fixture;
      Holder holder(fixture.index, {first_leaf, modes[held]});
      const LatchUse wanted{first_leaf, modes[requested]};
      if (compatible[held][requested] == 'Y') {
        Child([&] { hold(fixture.with_timeout(), wanted, [] {}); }).join();
        holder.release();
      } else {
        expect_conflict(fixture, holder, wanted);
      }
      const PageInfo page = inspect_page(fixture.index, first_leaf);
      for (const LatchState& latch : {page.access, page.lock, page.parent}) {
        CHECK(latch.owner + latch.sharers == 0);
      }
    }
  }
}

/// Four processes take the latch in the crowd's mode again and again, and sleep while they have it.
void expect_turns_for_all(LatchMode crowd, LatchMode outsider) {
  constexpr int turns = 20;
  const Fixture fixture(12, mebibyte);
  const SharedState<std::array<std::atomic<int>, 5>> taken;
  run_children(5, [&](int process) {
    while (*std::ranges::min_element(*taken) < turns) {
      hold(fixture.index, {first_leaf, process == 0 ? outsider : crowd},
           [&] { std::this_thread::sleep_for(std::chrono::microseconds(700 + 100 * process)); });
      ++(*taken)[process];
    }
  });
  CHECK(*std::ranges::min_element(*taken) >= turns);
}

TEST_CASE("overlapping readers do not starve a writer") {
  expect_turns_for_all(read_lock, write_lock);
}

TEST_CASE("writers starve neither a reader nor each other") {
  expect_turns_for_all(write_lock, read_lock);
}

TEST_CASE("a latch that a dead process held in any mode that a search takes is won back") {
  for (const auto& [held, requested] :
       {std::pair(access_intent, node_delete), std::pair(read_lock, write_lock),
        std::pair(write_lock, read_lock), std::pair(parent_modification, parent_modification)}) {
    Fixture fixture;
    Holder holder(fixture.index, {first_leaf, held});
    const LatchUse wanted{first_leaf, requested};
    Child waiter([&] { hold(fixture.index, wanted, [] {}); });
    wait_until([&] { return is_awaited(fixture.index, wanted); }, "the waiter to sleep");
    holder.process().kill();
    waiter.join();
    recover(fixture.index);
    CHECK(expect_sound(fixture.index).nodes == 2);
  }
}

/// Reports one living sharer while there is one, and gives up when it has waited for it.
struct OutOfTimeWaiter final : shm::Waiter {
  void will_sleep() override {}
  void sleep(const std::atomic<std::uint32_t>& /*word*/, std::uint32_t /*expected*/,
             std::chrono::microseconds /*limit*/) override {}
  [[nodiscard]] bool is_out_of_time() const override { return true; }
  bool kept_waiting_by(shm::Owner /*holder*/) override { fail("kept waiting"); }
  shm::Owner living_sharer() override { return sharer; }

  shm::Owner sharer{7};
};

TEST_CASE("more sharers than the word can count neither spill over nor let a writer in") {
  constexpr int sharers = 70'000;
  shm::Latch latch;
  shm::Announcement announcement;
  for (int i = 0; i < sharers; ++i) expect(latch.try_share(announcement, 1), "a share was refused");
  CHECK(latch.owner() == shm::Owner::nobody);
  CHECK_FALSE(latch.state().sleepers());

  for (int i = 1; i < sharers; ++i) latch.unshare(announcement);
  OutOfTimeWaiter waiter;
  CHECK_FALSE(latch.try_lock(shm::Owner{1}));
  CHECK_THROWS(latch.lock(shm::Owner{1}, waiter));
  CHECK(latch.owner() == shm::Owner::nobody);

  latch.unshare(announcement);
  waiter.sharer = shm::Owner::nobody;
  latch.lock(shm::Owner{1}, waiter);
  latch.unlock();
  CHECK(latch.state().word == 0);
}

}  // namespace
}  // namespace shmtree::testing
