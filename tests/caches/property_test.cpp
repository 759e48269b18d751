// Random calls on keys that expire must be answered as a model answers them.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <deque>
#include <random>

#include "engine/format/geometry.hpp"
#include "tests/caches/fixture.hpp"
#include "tests/support/operation.hpp"

namespace shmtree::testing {
namespace {

class CacheAndModel {
 public:
  CacheAndModel(const Options& options, const StoreChoice& store)
      : cache_(options, store),
        geometry_(detail::identity_for(options)),
        random_(seed() + options.node_bits) {
    let_pass(0);
  }

  void run(std::uint64_t steps) {
    for (std::uint64_t step = 1; step <= steps; ++step) {
      take_step();
      if (step % 1000 != 0) continue;
      compare_all(cache_.index, model_);
      REQUIRE(expect_sound(cache_.index).keys == model_.entries().size());
      model_ = model_.as_it_is();
    }
    REQUIRE(statistics(cache_.index).expirations > 0);
  }

  /// Each of these makes a copy, which must have every key's time.
  void compare_copies() {
    const ScratchName file(Place::file);
    const ScratchName restored;
    const ScratchName salvaged;
    views_.clear();
    cache_.index.snapshot(file.str());
    let_pass(20);
    salvage(cache_.name.str(), salvaged.str(), {.max_size = cache_.options.max_size});
    std::array copies = {restore(restored.str(), file.str(), {.max_size = cache_.options.max_size}),
                         Index::open(salvaged.str())};
    for (int round = 0; round < 3; ++round, let_pass(100)) {
      for (Index& copy : copies) compare_all(copy, model_);
    }
  }

 private:
  static constexpr std::size_t key_count = 600;

  std::size_t below(std::size_t bound) { return random_() % bound; }

  /// They sort as their numbers do, and some are as long as a key can be.
  [[nodiscard]] std::string key(std::size_t number) const {
    std::string text = std::to_string(1000 + number);
    if (number % 7 == 0) text.resize(geometry_.max_key - number % 3 * 20, '.');
    return text;
  }

  /// Many are near a size at which a value, with or without a time, is stored in another way.
  std::string value_for(const std::string& key) {
    if (below(3) != 0) return std::to_string(below(below(2) == 0 ? 10 : 100'000'000));
    const std::size_t page = geometry_.node_size - detail::overflow_offset;
    const std::array<std::size_t, 6> sizes = {
        below(300) + 10,
        geometry_.max_entry - key.size(),
        geometry_.max_leaf_entry - key.size(),
        detail::longest_inline_value,
        page * (1 + below(2)),
        page + geometry_.max_entry - key.size() - sizeof(detail::LargeValue),
    };
    std::string text(sizes.at(below(sizes.size())) - 10 + below(20), 'a');
    for (std::size_t i = 0; i < text.size(); i += 7) text[i] = static_cast<char>('a' + below(26));
    return text;
  }

  std::int64_t any_expiry() {
    if (below(4) == 0) return forever.count();
    return cache_.clock.now() + 1 + static_cast<std::int64_t>(below(below(2) == 0 ? 20 : 400));
  }

  std::int64_t any_lifetime() { return below(4) == 0 ? Operation::kept : any_expiry(); }

  Operation call(Verb verb) {
    const std::size_t first = below(key_count);
    Operation result{verb, key(first)};
    const auto present = model_.entries().find(result.key);
    result.value = verb == Verb::add ? "7" : value_for(result.key);
    result.other = present != model_.entries().end() && below(4) != 0 ? present->second : "other";
    switch (verb) {
      case Verb::scan:
      case Verb::reverse_scan:
      case Verb::count: return {verb, result.key, "", key(first + below(80))};
      case Verb::erase_range: return {verb, result.key, "", key(first + below(8))};
      case Verb::pop_first:
      case Verb::pop_last: return {verb, result.key.substr(0, below(4))};
      case Verb::get_many:
      case Verb::put_many:
        for (std::size_t i = first; i < first + 5; ++i) {
          result.entries.push_back({key(i), value_for(key(i))});
        }
        result.time = any_lifetime();
        return result;
      case Verb::expire: result.time = below(8) == 0 ? cache_.clock.now() : any_expiry(); break;
      case Verb::put:
      case Verb::put_if_absent:
      case Verb::replace:
      case Verb::compare_and_swap:
      case Verb::exchange: result.time = any_lifetime(); break;
      case Verb::add: result.time = any_expiry(); break;
      default: break;
    }
    return result;
  }

  Operation any_read() {
    using enum Verb;
    constexpr std::array verbs = {get,      get_into, ttl,          floor, ceiling,
                                  get_many, scan,     reverse_scan, count};
    return call(verbs.at(below(verbs.size())));
  }

  Operation any_write() {
    using enum Verb;
    constexpr std::array verbs = {put_if_absent, replace,    compare_and_swap, exchange,  add,
                                  expire,        erase,      erase_if_equal,   pop_first, pop_last,
                                  put_many,      erase_range};
    return call(below(2) == 0 ? put : verbs.at(below(verbs.size())));
  }

  static void compare(Index& handle, Model& model, const Operation& operation) {
    const Answer answer = perform(handle, operation);
    const Answer expected = model.perform(operation);
    if (answer == expected) return;
    FAIL(describe(operation) << " gave " << describe(answer) << ", not " << describe(expected));
  }

  static void compare_all(Index& handle, Model& model) {
    compare(handle, model, {Verb::scan, "0", "", "9"});
    for (const auto& entry : model.entries()) compare(handle, model, {Verb::ttl, entry.first});
  }

  void let_pass(std::int64_t time) {
    cache_.clock.advance(std::chrono::milliseconds(time));
    model_.perform({.verb = Verb::tick, .time = cache_.clock.now()});
  }

  void put_with_ttl() {
    Operation put = call(Verb::put);
    put.time = any_expiry();
    const std::chrono::milliseconds left(put.time - cache_.clock.now());
    cache_.index.put_with_ttl(put.key, put.value, put.time == forever.count() ? forever : left);
    model_.perform(put);
  }

  void transact() {
    std::vector<Operation> calls(1 + below(below(8) == 0 ? 40 : 6));
    std::ranges::generate(calls, [this] { return below(2) == 0 ? any_read() : any_write(); });
    compare(cache_.index, model_, transaction_of(std::move(calls)));
  }

  void use_view() {
    if (views_.empty() || below(20) == 0) {
      views_.emplace_back(cache_.index.view(), model_.as_it_is());
    }
    auto& [view, then] = views_[below(views_.size())];
    compare(view, then, any_read());
    if (views_.size() > 2 || below(30) == 0) views_.pop_front();
  }

  void take_step() {
    const std::size_t choice = below(100);
    if (choice < 35) return compare(cache_.index, model_, any_write());
    if (choice < 50) return put_with_ttl();
    if (choice < 68) return compare(cache_.index, model_, any_read());
    if (choice < 78) return compare(reader_, model_, any_read());
    if (choice < 85) return transact();
    if (choice < 93) return use_view();
    let_pass(static_cast<std::int64_t>(below(below(30) == 0 ? 200 : 4)));
  }

  Cache cache_;
  Index reader_ = cache_.open_read_only();
  detail::Geometry geometry_;
  Model model_{{}};
  std::deque<std::pair<View, Model>> views_;
  std::mt19937_64 random_;
};

void compare_with_model(const StoreChoice& store, Options options) {
  INFO(store.name << ", node bits " << options.node_bits);
  options.max_size = 256 * mebibyte;
  CacheAndModel both(options, store);
  both.run(setting("SHMTREE_STEPS", 3000));
  both.compare_copies();
}

TEST_CASE("keys that expire agree with a model at each node size") {
  for (const unsigned node_bits : {9, 10, 12, 15}) {
    compare_with_model(every_store.front(), {.node_bits = node_bits});
  }
  compare_with_model(every_store.front(), {.node_bits = 9, .descent = Descent::latched});
}

TEST_CASE("keys that expire agree with a model in each file store") {
  for (const StoreChoice& store : std::span(every_store).subspan(1)) {
    compare_with_model(store, {.node_bits = 9});
    compare_with_model(store, {.node_bits = 12});
  }
}

TEST_CASE("an index that may evict, and has room, agrees with a model") {
  compare_with_model(every_store.front(), {.node_bits = 9, .evict = true});
  compare_with_model(every_store.back(), {.node_bits = 12, .evict = true});
}

}  // namespace
}  // namespace shmtree::testing
