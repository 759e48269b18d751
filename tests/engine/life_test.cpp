// Life as servers live it: stops, forks, threads, signals and removal.
#include <doctest/doctest.h>
#include <sys/prctl.h>
#include <sys/time.h>

#include <algorithm>
#include <csignal>
#include <latch>
#include <thread>

#include "tests/engine/fixture.hpp"
#include "tests/engine/holder.hpp"

namespace shmtree::testing {
namespace {

constexpr LatchUse leaf_lock{first_leaf, LatchMode::write_lock};

bool is_blocked(const Fixture& fixture) {
  return error_from([&] { fixture.with_timeout().put("key", "other"); }).code() ==
         ErrorCode::timeout;
}

std::size_t participants(const Index& index) { return activity(index).participants.size(); }

TEST_CASE("a stopped process is never robbed, and a timeout names it and changes nothing") {
  Fixture fixture(9);
  for (int i = 1000; i < 1200; ++i) fixture.index.put(std::to_string(i), "old");
  Holder holder(fixture.index, leaf_lock);
  holder.process().stop();

  Index timed = fixture.with_timeout();
  for (const std::string& value : {std::string("new"), std::string(5000, 'n')}) {
    const Error error = error_from([&] { timed.put("1000", value); });
    CHECK(error.code() == ErrorCode::timeout);
    CHECK(mentions(error, "process " + std::to_string(holder.process().id())));
  }
  CHECK(recover(fixture.index) == 0);
  CHECK(timed.get("1000") == "old");
  CHECK(timed.put("1200", "another leaf"));
  CHECK(statistics(timed).keys == 201);
  CHECK(inspect_page(timed, first_leaf).lock.owner != 0);

  holder.process().resume();
  holder.release();
  CHECK(timed.replace("1000", "new"));
  CHECK(expect_sound(timed).keys == 201);
}

TEST_CASE("erases behind a stopped process succeed, and their tidying is done later") {
  Fixture fixture(9, mebibyte / 4);
  for (int i = 1000; i < 1200; ++i) fixture.index.put(std::to_string(i), "value");
  const std::uint64_t nodes = statistics(fixture.index).nodes_used;
  const std::string fence = inspect_page(fixture.index, first_leaf).fence.value();
  Holder holder(fixture.index, {first_leaf, LatchMode::parent_modification});
  holder.process().stop();

  Index hasty = Index::open(fixture.name.str(), {.timeout = std::chrono::milliseconds(0)});
  CHECK(hasty.erase_range({.to = fence + '\0'}) > 0);
  for (std::uint64_t i = 0; i < 2 * statistics(hasty).max_threads; ++i) {
    REQUIRE(hasty.put("0", "value"));
    REQUIRE(hasty.erase("0"));
  }
  CHECK(statistics(hasty).nodes_used == nodes);

  holder.process().resume();
  holder.release();
  recover(fixture.index);
  CHECK(expect_sound(fixture.index).nodes < nodes);
}

TEST_CASE("a handle opened before a fork works in the parent and in its children at once") {
  Fixture fixture(9);
  const auto fill = [&](int writer) {
    for (int i = 0; i < 5000; ++i) fixture.index.put(encode_row_id(5 * i + writer), "value");
  };
  fixture.index.put("before", "the fork");
  std::vector<Child> children = start_children(4, fill);
  fill(4);
  join_all(children);
  CHECK(expect_sound(fixture.index).keys == 25'001);
}

TEST_CASE("a child that closes an inherited handle and exits leaves its parent's latch alone") {
  Fixture fixture;
  hold(fixture.index, leaf_lock, [&] {
    Child([&] { const Index closing = std::move(fixture.index); }).join();
    Child([&] { expect(is_blocked(fixture), "the parent was taken for dead"); }).join();
  });
  CHECK(fixture.index.put("key", "value"));
}

TEST_CASE("a living child does not hide its parent's death") {
  enum class Phase : std::uint8_t { starting, child_lives, parent_recovered, child_wrote };
  Fixture fixture;
  const SharedState<std::atomic<Phase>> phase;
  Child parent([&] {
    hold(fixture.index, leaf_lock, [&] {
      const Child child([&] {
        ::prctl(PR_SET_PDEATHSIG, 0);
        *phase = Phase::child_lives;
        wait_until([&] { return *phase == Phase::parent_recovered; }, "the recovery");
        fixture.index.put("orphan", "value");
        *phase = Phase::child_wrote;
      });
      pause_forever();
    });
  });
  wait_until([&] { return *phase == Phase::child_lives; }, "the child");
  Index bystander = fixture.with_timeout();
  parent.kill();
  CHECK(bystander.put("key", "value"));
  *phase = Phase::parent_recovered;
  wait_until([&] { return *phase == Phase::child_wrote; }, "the orphan's write");
  CHECK(bystander.count() == 2);
}

TEST_CASE("two handles in one process exclude each other, and closing one spares the other") {
  Fixture fixture;
  hold(fixture.index, leaf_lock, [&] {
    CHECK(is_blocked(fixture));  // Each of these opens a handle and closes it.
    CHECK(is_blocked(fixture));
  });
  CHECK(participants(fixture.index) == 1);
  CHECK(fixture.index.put("key", "value"));
}

TEST_CASE("1,024 threads of four processes are attached at once, and leave no record behind") {
  Fixture fixture;
  const SharedState<std::atomic<int>> full_houses;
  const SharedState<std::atomic<bool>> leave;
  std::vector<Child> children = start_children(4, [&](int /*process*/) {
    constexpr int thread_count = 256;
    std::latch registered(thread_count);
    std::latch dismissed(1);
    std::vector<std::jthread> threads;
    threads.reserve(thread_count);
    for (int i = 0; i < thread_count; ++i) {
      threads.emplace_back([&] {
        fixture.index.add("threads", 1);
        registered.count_down();
        dismissed.wait();
      });
    }
    registered.wait();
    ++*full_houses;
    wait_until([&] { return leave->load(); }, "the word to leave");
    dismissed.count_down();
  });
  wait_until([&] { return *full_houses == 4; }, "every thread");
  CHECK(participants(fixture.index) == 1025);
  *leave = true;
  join_all(children);
  CHECK(fixture.index.get("threads") == "1024");
  CHECK(participants(fixture.index) == 1);
}

TEST_CASE("the records of the dead are reclaimed before anyone is told that none is left") {
  const ScratchName name;
  Index index = Index::create(name.str(), {.max_size = mebibyte, .max_threads = 4});
  std::vector<Child> children = start_children(3, [&](int /*process*/) {
    index.add("count", 1);
    pause_forever();
  });
  wait_until([&] { return index.get("count") == "3"; }, "the children");
  const Error error = error_from([&] { std::ignore = Index::open(name.str()); });
  CHECK(error.code() == ErrorCode::too_many_threads);
  CHECK(mentions(error, "4"));

  children.front().kill();
  for (int i = 0; i < 10; ++i) {
    Child([&] { index.add("count", 1); }).join();  // Each dies without detaching.
  }
  CHECK(index.get("count") == "13");
}

TEST_CASE("a storm of signals changes nothing, in attaching, waiting or growing") {
  Fixture fixture;
  static std::atomic<int> signals = 0;
  Holder holder(fixture.index, leaf_lock);
  std::vector<Child> children = start_children(3, [&](int process) {
    struct sigaction interrupt = {};
    interrupt.sa_handler = [](int /*signal*/) { ++signals; };
    ::sigaction(SIGALRM, &interrupt, nullptr);
    const itimerval storm = {{0, 300}, {0, 300}};
    ::setitimer(ITIMER_REAL, &storm, nullptr);
    Index index = Index::open(fixture.name.str());
    for (int i = 0; i < 3000; ++i) {
      index.add("count", 1);
      index.put(encode_row_id(3 * i + process), std::string(1000, 'v'));
    }
    expect(signals > 0, "no signal arrived");
  });
  wait_until([&] { return activity(fixture.index).counters.latch_waits >= 3; }, "the waiters");
  holder.release();
  join_all(children);
  CHECK(fixture.index.get("count") == "9000");
  CHECK(expect_sound(fixture.index).keys == 9001);
}

TEST_CASE("processes go on with an index that has been removed, and can tell that it has") {
  Fixture fixture;
  Child attached([&] {
    Index index = Index::open(fixture.name.str());
    expect(!index.removed(), "removed too soon");
    index.put("attached", "yes");
    wait_until([&] { return index.removed(); }, "the removal");
    index.put("large", std::string(5 * mebibyte, 'v'));
  });
  wait_until([&] { return fixture.index.contains("attached"); }, "the child");
  CHECK(remove(fixture.name.str()));
  const Index successor = Index::create(fixture.name.str(), {.max_size = mebibyte});
  attached.join();
  CHECK(fixture.index.removed());
  CHECK(expect_sound(fixture.index).keys == 2);
  CHECK_FALSE(successor.removed());
  CHECK(successor.count() == 0);
}

TEST_CASE("activity lists who holds and who awaits a latch, and recover sweeps the dead now") {
  Fixture fixture;
  Holder holder(fixture.index, leaf_lock);
  Child waiter([&] { fixture.index.put("key", "value"); });
  wait_until([&] { return is_awaited(fixture.index, leaf_lock); }, "the waiter to sleep");
  const std::uint64_t holder_id = holder.process().id();
  const auto holder_entry = [&] {
    const std::vector<Participant> all = activity(fixture.index).participants;
    return all.at(std::ranges::find(all, holder_id, &Participant::process_id) - all.begin());
  };
  CHECK(holder_entry().alive);
  CHECK(holder_entry().holds.at(0).page == first_leaf);
  CHECK(holder_entry().holds.at(0).mode == LatchMode::write_lock);

  waiter.kill();
  holder.process().kill();
  CHECK_FALSE(holder_entry().alive);
  CHECK(recover(fixture.index) == 2);
  CHECK(statistics(fixture.index).counters.recoveries == 2);
  CHECK(participants(fixture.index) == 1);
  CHECK(expect_sound(fixture.index).keys == 0);
}

}  // namespace
}  // namespace shmtree::testing
