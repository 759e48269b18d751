// What is a conflict, what is not, and what transact() lets out.
#include <doctest/doctest.h>

#include <array>
#include <iterator>
#include <stdexcept>
#include <tuple>

#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

using Action = std::function<void(Index&)>;

const std::string large(3000, 'L');

/// Whether a transaction that reads so commits after the other write, in each way of committing.
/// The index has the even keys from 0 to 398.
bool survives(const Action& read, const Action& meanwhile) {
  Fixture fixture(9);
  Index& index = fixture.index;
  for (int i = 0; i < 400; i += 2) index.put(numbered(i), i == 300 ? large : "5");
  const Index reader = Index::open(fixture.name.str(), {.read_only = true});
  std::array transactions = {index.begin_transaction(), reader.begin_transaction(),
                             index.begin_transaction()};
  for (Transaction& transaction : transactions) read(transaction);
  transactions[2].put("result", "1");
  meanwhile(index);
  const bool survived = commits(transactions[0]);
  CHECK(commits(transactions[1]) == survived);
  CHECK(commits(transactions[2]) == survived);
  CHECK(index.contains("result") == survived);
  expect_sound(index);
  return survived;
}

Action get(int key) {
  return [key](Index& index) { std::ignore = index.get(numbered(key)); };
}
Action put(int key, const std::string& value = "6") {
  return [key, value](Index& index) { index.put(numbered(key), value); };
}
Action erase(int key) {
  return [key](Index& index) { index.erase(numbered(key)); };
}
Action scan(int from, int to, const ScanOptions& options = {}) {
  return [=](Index& index) {
    std::ignore = std::ranges::distance(index.scan({numbered(from), numbered(to)}, options));
  };
}

/// Splits and merges the leaves all around the keys from 100 to 200, and changes none of those.
void reshape(Index& index) {
  for (int i = 0; i < 400; ++i) {
    for (const char* suffix : {"a", "b", "c"})
      index.put(numbered(i) + suffix, std::string(60, 'x'));
  }
  for (int i = 0; i < 400; ++i) {
    for (const char* suffix : {"a", "b", "c"}) index.erase(numbered(i) + suffix);
    if (i < 100 || i >= 200) index.erase(numbered(i));
  }
}

TEST_CASE("a change to what was read is a conflict, on missing keys and in ranges too") {
  CHECK_FALSE(survives(get(100), put(100)));
  CHECK_FALSE(survives(get(100), erase(100)));
  CHECK_FALSE(survives(get(101), put(101)));
  CHECK_FALSE(survives(get(300), put(300, std::string(3000, 'M'))));
  for (const bool reverse : {false, true}) {
    for (const Action& change : {put(100), put(151), erase(198), put(199)}) {
      CHECK_FALSE(survives(scan(100, 200, {.reverse = reverse}), change));
    }
  }
  CHECK_FALSE(survives(scan(1000, 2000), put(1500)));
  CHECK_FALSE(survives([](Index& index) { std::ignore = index.count(); }, put(7)));
  CHECK_FALSE(survives([](Index& index) { std::ignore = index.ceiling(numbered(101)); }, put(101)));
  CHECK_FALSE(survives([](Index& index) { std::ignore = index.floor(numbered(101)); }, put(101)));
}

TEST_CASE("neighbouring keys, splits and merges are no conflict") {
  for (const Action& read :
       {get(100), get(101), scan(100, 200), scan(100, 200, {.reverse = true})}) {
    CHECK(survives(read, put(99)));
    CHECK(survives(read, put(200)));
    CHECK(survives(read, reshape));
  }
  CHECK(survives(get(100), put(100, "5")));
  CHECK(survives(get(300), put(301)));
}

TEST_CASE("a call reads no more than its answer depends on") {
  CHECK(survives([](Index& index) { std::ignore = index.contains(numbered(100)); }, put(100)));
  CHECK(survives([](Index& index) { std::ignore = index.count(); }, put(100)));
  CHECK(survives(scan(100, 200, {.keys_only = true}), put(100)));
  CHECK(survives(scan(100, 200, {.limit = 2}), put(103)));
  CHECK(survives(scan(100, 200, {.reverse = true, .limit = 2}), put(195)));
  CHECK(
      survives([](Index& index) { std::ignore = index.scan({numbered(100)}).begin(); }, put(101)));
  CHECK(survives([](Index& index) { std::ignore = index.ceiling(numbered(101)); }, put(103)));
}

TEST_CASE(
    "a transaction that only puts always commits, but an erase has read that its key is there") {
  Fixture fixture;
  Index& index = fixture.index;
  index.put("job", "1");
  std::array rivals = {index.begin_transaction(), index.begin_transaction()};
  for (Transaction& rival : rivals) rival.put("new", "value");
  for (Transaction& rival : rivals) CHECK(commits(rival));

  rivals = {index.begin_transaction(), index.begin_transaction()};
  for (Transaction& rival : rivals) CHECK(rival.erase("job"));
  index.put("job", "2");
  CHECK(commits(rivals[0]));
  CHECK(code_of([&] { rivals[1].commit(); }) == ErrorCode::conflict);
  CHECK(code_of([&] { std::ignore = rivals[1].get("job"); }) == ErrorCode::conflict);
  CHECK(code_of([&] { rivals[0].put("job", "3"); }) == ErrorCode::invalid_argument);
  CHECK(activity(index).counters.commits == 3);
  CHECK(activity(index).counters.conflicts == 1);
}

TEST_CASE("transact lets out no result and no exception that came from reads of two instants") {
  Fixture fixture;
  Index& index = fixture.index;
  for (const bool throws : {false, true}) {
    index.put("a", "0");
    index.put("b", "0");
    int runs = 0;
    CHECK(index.transact([&](Transaction& transaction) {
      const auto a = transaction.get("a");
      if (++runs < 8)
        index.transact([](Transaction& other) { other.add("a", 1), other.add("b", 1); });
      const bool equal = a == transaction.get("b");
      if (!equal && throws) throw std::logic_error("impossible");
      return equal;
    }));
    CHECK(runs == 8);
  }
}

TEST_CASE("an exception from sound reads leaves transact, and commits nothing") {
  Fixture fixture;
  const auto refuse = [](Transaction& transaction) {
    transaction.put("key", "value");
    if (!transaction.contains("funds")) throw std::range_error("no funds");
  };
  CHECK_THROWS_AS(fixture.index.transact(refuse), std::range_error);
  CHECK(fixture.index.count() == 0);
}

TEST_CASE("transact gives up at the handle's timeout") {
  Fixture fixture;
  const Error error = error_from([&] {
    fixture.with_timeout().transact([&](Transaction& transaction) {
      transaction.add("counter", 1000);
      fixture.index.add("counter", 1);
    });
  });
  CHECK(error.code() == ErrorCode::timeout);
  CHECK(mentions(error, "conflicts"));
  CHECK(fixture.index.add("counter", 0) < 1000);
}

TEST_CASE("a scan in a transaction sees what the loop writes ahead of it") {
  Fixture fixture;
  fixture.index.put("a", "");
  fixture.index.put("c", "");
  std::string seen;
  Transaction transaction = fixture.index.begin_transaction();
  for (const auto [key, value] : transaction.scan()) {
    seen += key;
    transaction.put("b", "");
    transaction.erase("c");
  }
  CHECK(seen == "ab");
}

TEST_CASE("transactions and views start only from the index") {
  Fixture fixture;
  const Transaction transaction = fixture.index.begin_transaction();
  const View view = fixture.index.view();
  for (const Index* handle : std::array<const Index*, 2>{&transaction, &view}) {
    CHECK(code_of([&] { std::ignore = handle->begin_transaction(); }) ==
          ErrorCode::invalid_argument);
    CHECK(code_of([&] { std::ignore = handle->view(); }) == ErrorCode::invalid_argument);
  }
}

}  // namespace
}  // namespace shmtree::testing
