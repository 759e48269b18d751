// Transactions and views beside processes that run, stop and die.
#include <doctest/doctest.h>

#include <array>
#include <atomic>
#include <optional>
#include <random>
#include <thread>

#include "tests/support/processes.hpp"
#include "tests/support/stores.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

/// Coins move between purses. An empty purse has no key, and a full one a large value.
class Purses {
 public:
  static constexpr std::uint64_t count = 600;
  static constexpr std::uint64_t total = 12'000;

  static void set_up(Index& index) {
    for (std::uint64_t i = 0; i < 100; ++i)
      index.put(numbered(6 * i), std::string(total / 100, '$'));
  }

  /// Gathers what a run of purses holds, and spreads it over another.
  static void move_coins(Index& index, std::mt19937_64& random) {
    const std::uint64_t from = random() % count;
    const std::uint64_t width = 1 + random() % (random() % 4 == 0 ? 60 : 3);
    const std::uint64_t to = random() % count;
    const std::uint64_t shares = 1 + random() % (random() % 4 == 0 ? 60 : 2);
    index.transact([&](Transaction& transaction) {
      const std::string low = numbered(from);
      const std::string high = numbered(from + width);
      std::uint64_t coins = sum(transaction, {low, high});
      transaction.erase_range({low, high});
      for (std::uint64_t left = shares; left > 0; coins -= coins / left--) {
        if (coins / left == 0) continue;
        const std::string key = numbered((to + left) % count);
        transaction.put(key, transaction.get(key).value_or("") + std::string(coins / left, '$'));
      }
    });
  }

  static std::uint64_t sum(const Index& handle, const Range& range = {}) {
    std::uint64_t coins = 0;
    for (const auto [key, value] : handle.scan(range)) coins += value.size();
    return coins;
  }
};

TEST_CASE("views always find the total, while committers and viewers are killed, in every store") {
  std::mt19937_64 random(seed());
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    Index index =
        Index::create(name.str(), choice.with({.node_bits = 9, .max_size = 64 * mebibyte}));
    Purses::set_up(index);
    const auto start = [&] {
      return Child([&, own = std::mt19937_64(random())]() mutable {
        for (;;) {
          Purses::move_coins(index, own);
          if (own() % 16 == 0) expect(Purses::sum(index.view()) == Purses::total, "a wrong total");
        }
      });
    };
    std::array workers = {start(), start(), start()};
    const std::uint64_t kills = setting("SHMTREE_KILLS", 150);
    const auto has_seen_enough = [&] { return activity(index).counters.recoveries > 0; };
    for (std::uint64_t kill = 0; kill < kills || !has_seen_enough(); ++kill) {
      const View view = index.view();
      std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));
      Child& victim = workers[random() % workers.size()];
      victim.kill();
      victim = start();
      REQUIRE(Purses::sum(view) == Purses::total);
    }
    for (Child& worker : workers) worker.kill();
    CHECK(index.transact([](Transaction& all) { return Purses::sum(all); }) == Purses::total);
    index.erase_range({});
    index.sync();
    CHECK(expect_sound(index).nodes == 2);
    CHECK(statistics(index).nodes_used == 2);
  }
}

TEST_CASE("a read-only handle never sees half a commit, by plain reads or in a transaction") {
  Fixture fixture(9);
  fill(fixture.index, 300, "0");
  const Child writer([&] {
    for (;;) {
      fixture.index.transact([](Transaction& transaction) {
        for (const int key : {0, 150, 299}) transaction.add(numbered(key), 1);
      });
    }
  });
  const Index reader = Index::open(fixture.name.str(), {.read_only = true});
  const auto number = [](const Index& handle, int key) {
    return std::stoll(handle.get(numbered(key)).value());
  };
  for (int changes = 0; changes < 200;) {
    const auto first = number(reader, 0);
    const auto later = number(reader, 299);
    REQUIRE(later >= first);
    REQUIRE(number(reader, 0) >= later);
    changes += reader.transact([&](Transaction& both) {
      const auto now = number(both, 150);
      return now != number(both, 299) ? 1'000'000 : now != first;
    });
    REQUIRE(changes <= 200);
  }
}

TEST_CASE("a stopped process with a transaction and a view open delays nobody") {
  Fixture fixture(9);
  fill(fixture.index, 500);
  const SharedState<std::atomic<bool>> ready;
  Child child([&] {
    Transaction transaction = fixture.index.begin_transaction();
    const View view = fixture.index.view();
    transaction.erase_range({});
    *ready = true;
    pause_forever();
  });
  wait_until([&] { return ready->load(); }, "the child's transaction");
  child.stop();
  Index writer = fixture.with_timeout();
  fill(writer, 1000, "a longer value");
  CHECK(writer.transact([](Transaction& all) { return all.erase_range({}); }) == 1000);
}

TEST_CASE("a commit that times out behind a stopped committer changes nothing") {
  Fixture fixture(9);
  fill(fixture.index, 300, "0");
  Child holder([&] {
    for (;;) fixture.index.transact([](Transaction& own) { own.put(numbered(299), "1"); });
  });
  wait_until(
      [&] {
        holder.stop();
        for (const Participant& thread : activity(fixture.index).participants) {
          if (!thread.holds.empty()) return true;
        }
        holder.resume();
        return false;
      },
      "the holder to be stopped in a commit");
  const Index hasty = fixture.with_timeout();
  Transaction transaction = hasty.begin_transaction();
  transaction.put(numbered(0), "2");
  transaction.put(numbered(299), "2");
  CHECK(code_of([&] { transaction.commit(); }) == ErrorCode::timeout);
  CHECK(hasty.get(numbered(0)) == "0");
  holder.kill();
  transaction.commit();
  CHECK(hasty.get(numbered(0)) == "2");
  CHECK(hasty.get(numbered(299)) == "2");
}

TEST_CASE("the room of a dead process's view comes back to those who only go on writing") {
  Fixture fixture;
  fill(fixture.index, 20'000);
  const std::uint64_t before = statistics(fixture.index).nodes_used;
  Child viewer([&] {
    const View view = fixture.index.view();
    pause_forever();
  });
  wait_until([&] { return !views(fixture.index).empty(); }, "the view");
  fill(fixture.index, 20'000, "new");
  CHECK(statistics(fixture.index).nodes_used > before);
  viewer.kill();
  CHECK_FALSE(views(fixture.index).at(0).alive);
  wait_until(
      [&] {
        fixture.index.put(numbered(0), "end");
        return views(fixture.index).empty();
      },
      "the view's end");
  CHECK(statistics(fixture.index).nodes_used == before);
}

TEST_CASE("a forked child reads through its parent's view, and does not end it") {
  Fixture fixture;
  fixture.index.put("key", "old");
  std::optional view = fixture.index.view();
  fixture.index.put("key", "new");
  Child([&] {
    expect(view->get("key") == "old", "the child saw a later value");
    view.reset();
  }).join();
  CHECK(view->get("key") == "old");
}

}  // namespace
}  // namespace shmtree::testing
