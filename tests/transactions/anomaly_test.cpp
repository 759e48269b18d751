// The anomalies of Adya's list, each played step by step between two processes.
#include <doctest/doctest.h>

#include <atomic>

#include "tests/support/processes.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

/// One of the two processes. It has a transaction open, and takes its steps when their numbers come
/// up.
class Side {
 public:
  Side(const std::string& name, std::atomic<int>& turn)
      : index(Index::open(name)), transaction(index.begin_transaction()), turn_(turn) {}

  void at(int step, const std::function<void()>& action) {
    wait_until([&] { return turn_ == step; }, "the other side's step");
    action();
    ++turn_;
  }
  void reads(int step, const char* key, const char* value) {
    at(step, [&] { expect(transaction.get(key) == value, "a wrong value was read"); });
  }
  void writes(int step, const char* key, const char* value) {
    at(step, [&] { transaction.put(key, value); });
  }
  void commits_at(int step) {
    at(step, [&] { expect(commits(transaction), "a commit was refused"); });
  }
  void conflicts_at(int step) {
    at(step, [&] { expect(!commits(transaction), "a commit let the anomaly through"); });
  }

  Index index;
  Transaction transaction;

 private:
  std::atomic<int>& turn_;
};

using Script = std::function<void(Side&)>;

/// Starts from x = 10 and y = 20, in leaves far apart, and returns what the keys from x on end as.
EntryMap play(const Script& first, const Script& second) {
  Fixture fixture(9);
  fixture.index.put("x", "10");
  fixture.index.put("y", "20");
  for (int i = 0; i < 200; ++i) fixture.index.put("x." + numbered(i), "");
  const SharedState<std::atomic<int>> turn;
  run_children(2, [&](int which) {
    Side side(fixture.name.str(), *turn);
    (which == 0 ? first : second)(side);
  });
  expect_sound(fixture.index);
  fixture.index.erase_range({.prefix = "x."});
  return entries_of(fixture.index);
}

TEST_CASE("G0: the writes of two transactions do not interleave") {
  CHECK(play([](Side& a) { a.writes(0, "x", "11"), a.writes(3, "y", "21"), a.commits_at(4); },
             [](Side& b) { b.writes(1, "x", "12"), b.writes(2, "y", "22"), b.commits_at(5); }) ==
        EntryMap{{"x", "12"}, {"y", "22"}});
}

TEST_CASE("G1a: nobody reads what is later aborted") {
  CHECK(play([](Side& a) { a.writes(0, "x", "99"), a.at(2, [&] { a.transaction.close(); }); },
             [](Side& b) { b.reads(1, "x", "10"), b.reads(3, "x", "10"), b.commits_at(4); }) ==
        EntryMap{{"x", "10"}, {"y", "20"}});
}

TEST_CASE("G1b: nobody reads a value that its transaction goes on to replace") {
  CHECK(play([](Side& a) { a.writes(0, "x", "99"), a.writes(2, "x", "11"), a.commits_at(3); },
             [](Side& b) { b.reads(1, "x", "10"), b.reads(4, "x", "11"), b.conflicts_at(5); }) ==
        EntryMap{{"x", "11"}, {"y", "20"}});
}

TEST_CASE("G1c: two transactions do not each see the other's writes") {
  CHECK(play([](Side& a) { a.writes(0, "x", "11"), a.reads(2, "y", "20"), a.commits_at(4); },
             [](Side& b) { b.writes(1, "y", "22"), b.reads(3, "x", "10"), b.conflicts_at(5); }) ==
        EntryMap{{"x", "11"}, {"y", "20"}});
}

TEST_CASE("G-single: a transaction that saw one key before a commit and another after it fails") {
  CHECK(play([](Side& a) { a.reads(0, "x", "10"), a.reads(4, "y", "18"), a.conflicts_at(5); },
             [](Side& b) { b.writes(1, "x", "12"), b.writes(2, "y", "18"), b.commits_at(3); }) ==
        EntryMap{{"x", "12"}, {"y", "18"}});
}

TEST_CASE("G2-item: of two that each write what the other read, one fails") {
  CHECK(play([](Side& a) { a.reads(0, "y", "20"), a.writes(2, "x", "0"), a.commits_at(4); },
             [](Side& b) { b.reads(1, "x", "10"), b.writes(3, "y", "0"), b.conflicts_at(5); }) ==
        EntryMap{{"x", "0"}, {"y", "20"}});
}

TEST_CASE("G2: of two that each insert into a range that the other found empty, one fails") {
  const auto finds_none = [](Side& side, int step) {
    side.at(step,
            [&] { expect(side.transaction.count({.prefix = "z"}) == 0, "the range has keys"); });
  };
  CHECK(play([&](Side& a) { finds_none(a, 0), a.writes(2, "z1", "a"), a.commits_at(4); },
             [&](Side& b) { finds_none(b, 1), b.writes(3, "z2", "b"), b.conflicts_at(5); }) ==
        EntryMap{{"x", "10"}, {"y", "20"}, {"z1", "a"}});
}

TEST_CASE("lost update: of two that read a key and write it, one fails") {
  CHECK(play([](Side& a) { a.reads(0, "x", "10"), a.writes(2, "x", "11"), a.commits_at(4); },
             [](Side& b) { b.reads(1, "x", "10"), b.writes(3, "x", "15"), b.conflicts_at(5); }) ==
        EntryMap{{"x", "11"}, {"y", "20"}});
}

}  // namespace
}  // namespace shmtree::testing
