// Transactions and views against std::map, in every store.
#include <doctest/doctest.h>

#include <deque>
#include <random>
#include <utility>

#include "tests/support/operation.hpp"
#include "tests/support/stores.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

class RandomCalls {
 public:
  explicit RandomCalls(std::size_t node_size) : node_size_(node_size) {}

  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }
  /// The tree grows and shrinks by turns.
  void turn() { growing_ = !growing_; }

  Operation read() { return call(static_cast<Verb>(below(static_cast<int>(Verb::snapshot)))); }
  Operation any() {
    if (below(4) == 0) return read();
    if (below(2) == 0) return call(growing_ ? Verb::put_many : Verb::erase_range);
    constexpr int writes = static_cast<int>(Verb::erase_range) - static_cast<int>(Verb::put);
    return call(static_cast<Verb>(static_cast<int>(Verb::put) + below(writes)));
  }

 private:
  static constexpr std::uint64_t key_count = 3000;

  /// Some have long tails, which leave little to a prefix.
  static std::string key(std::uint64_t number) {
    return std::to_string(10000 + number) + std::string(number % 7 == 0 ? number % 90 : 0, 'k');
  }
  std::string value() {
    const std::uint64_t kind = below(24);
    const std::size_t size = kind == 0 ? below(3 * node_size_) : kind < 8 ? below(60) : 0;
    return std::to_string(below(100)) + std::string(size, 'v');
  }

  Operation call(Verb verb) {
    const std::uint64_t first = below(key_count);
    const std::uint64_t length = 1 + below(below(8) == 0 ? 400 : 12);
    Operation operation{verb, key(first), value(), std::to_string(below(100))};
    if (verb == Verb::scan || verb == Verb::reverse_scan || verb == Verb::erase_range) {
      operation.other = key(first + length);
    } else if (verb == Verb::pop_first || verb == Verb::pop_last) {
      operation.key.resize(below(4));
    } else if (verb == Verb::add) {
      operation.value = "3";
    } else if (verb == Verb::put_many || verb == Verb::get_many) {
      for (std::uint64_t i = 0; i < length; ++i)
        operation.entries.push_back({key(first + i), value()});
    }
    return operation;
  }

  std::mt19937_64 random_{seed()};
  std::size_t node_size_;
  bool growing_ = true;
};

void expect_agreement(Index& handle, Model& model, const Operation& operation) {
  if (perform(handle, operation) != model.perform(operation)) fail("wrong:" + describe(operation));
}

void run_transaction(Index& index, Model& model, RandomCalls& calls) {
  const std::size_t before = model.changes();
  Transaction transaction = index.begin_transaction();
  for (std::uint64_t left = 1 + calls.below(12); left > 0; --left) {
    expect_agreement(transaction, model, calls.any());
  }
  if (calls.below(40) == 0) expect(transaction.count() == model.entries().size(), "a wrong count");
  if (calls.below(6) == 0) return model.undo_to(before);
  transaction.commit();
}

void run_against_model(Index& index, std::uint64_t rounds) {
  RandomCalls calls(index.node_size());
  Model model({});
  std::deque<std::pair<View, Model>> views;
  for (std::uint64_t round = 1; round <= rounds; ++round) {
    run_transaction(index, model, calls);
    expect_agreement(index, model, calls.any());
    for (auto& [view, then] : views) expect_agreement(view, then, calls.read());
    if (calls.below(12) == 0) views.emplace_back(index.view(), Model(model.entries()));
    if (calls.below(40) < views.size()) {
      const auto closing = views.begin() + static_cast<int>(calls.below(views.size()));
      expect(entries_of(closing->first) == closing->second.entries(), "a view has changed");
      views.erase(closing);
    }
    if (round % 50 != 0) continue;
    calls.turn();
    expect_sound(index);
    expect(entries_of(index) == model.entries(), "the index differs from the model");
  }
  index.transact([](Transaction& transaction) { transaction.erase_range({}); });
  for (auto& [view, then] : views) expect(entries_of(view) == then.entries(), "a view has changed");
}

TEST_CASE("transactions, plain calls and views agree with a model, and give back every page") {
  for (const StoreChoice& choice : every_store) {
    for (const unsigned node_bits : {9, 12}) {
      CAPTURE(choice.name);
      CAPTURE(node_bits);
      const ScratchName name(choice.place);
      Index index = Index::create(
          name.str(), choice.with({.node_bits = node_bits, .max_size = 256 * mebibyte}));
      run_against_model(index,
                        setting("SHMTREE_ROUNDS", choice.store == Store::mapped ? 400 : 100));
      CHECK(expect_sound(index).nodes == 2);
      CHECK(statistics(index).nodes_used == 2);
      CHECK(activity(index).counters.splits > 0);
    }
  }
}

}  // namespace
}  // namespace shmtree::testing
