// Random operations on an index and on a std::map must give the same answers.
#include <doctest/doctest.h>
#include <shmtree/admin.hpp>

#include <algorithm>
#include <map>
#include <random>

#include "tests/support/stores.hpp"

namespace shmtree::testing {
namespace {

using Map = std::map<std::string, std::string>;

class IndexAndMap {
 public:
  IndexAndMap(Index index, std::uint64_t seed) : index_(std::move(index)), random_(seed) {}

  /// `growth` is the share of writes, in percent, that put.
  void run(int operations, unsigned growth) {
    style_ = below(6);
    for (int i = 0; i < operations; ++i) {
      const std::size_t choice = below(100);
      if (choice < 75) {
        below(100) < growth ? put() : erase();
      } else {
        choice < 97 ? get() : scan();
      }
    }
    verify();
  }

  void empty() {
    while (!map_.empty()) erase();
    verify();
    REQUIRE(statistics(index_).nodes_used == 2);
  }

 private:
  std::size_t below(std::size_t bound) { return random_() % bound; }

  std::string bytes(std::size_t size, std::string_view alphabet = {}) {
    std::string text(size, '\0');
    for (char& c : text) {
      c = alphabet.empty() ? static_cast<char>(random_()) : alphabet[below(alphabet.size())];
    }
    return text;
  }

  std::string new_key() {
    const std::size_t limit = index_.max_key_size();
    const std::size_t size = 1 + below(limit);
    switch (below(4) == 0 ? below(6) : style_) {
      case 0: return bytes(size);
      case 1: return bytes(1 + below(9), {"\0\1\xFF", 3});
      case 2: return bytes(size, below(2) == 0 ? std::string_view("\0", 1) : "\xFF");
      case 3: return std::string(limit - 6, static_cast<char>('a' + below(2))) + bytes(below(7));
      case 4: return encode_row_id(++counter_);
      default: return (old_key() + bytes(below(3), {"\0z", 2})).substr(0, size);
    }
  }

  std::string old_key() {
    if (map_.empty()) return "none";
    const auto found = map_.lower_bound(below(4) == 0 ? bytes(2) : new_key());
    return (found == map_.end() ? map_.begin() : found)->first;
  }

  std::string key() { return below(3) == 0 ? old_key() : new_key(); }

  std::string value() {
    const std::size_t choice = below(100);
    if (choice == 0) return bytes(below(std::min<std::size_t>(3 * index_.node_size(), 20000)));
    return bytes(choice < 40 ? 8 : below(choice < 90 ? 16 : 300));
  }

  std::optional<std::string> expected(const std::string& key) {
    const auto found = map_.find(key);
    return found == map_.end() ? std::nullopt : std::optional(found->second);
  }

  std::optional<Entry> entry_at(Map::iterator at) {
    return at == map_.end() ? std::nullopt : std::optional(Entry{at->first, at->second});
  }

  void put() {
    const std::string k = key();
    const std::optional<std::string> old = expected(k);
    const std::string v = old && below(2) == 0 ? bytes(old->size()) : value();
    const std::string guess = old && below(2) == 0 ? *old : value();
    bool written = true;
    switch (below(16)) {
      case 0: REQUIRE(index_.put_if_absent(k, v) == (written = !old)); break;
      case 1: REQUIRE(index_.replace(k, v) == (written = old.has_value())); break;
      case 2: REQUIRE(index_.compare_and_swap(k, guess, v) == (written = old == guess)); break;
      case 3: REQUIRE(index_.exchange(k, v) == old); break;
      case 4: return put_many();
      default: REQUIRE(index_.put(k, v) == !old);
    }
    if (written) map_[k] = v;
  }

  void put_many() {
    std::vector<Entry> entries(below(12));
    for (Entry& entry : entries) entry = {key(), value()};
    if (below(4) != 0) std::ranges::sort(entries, {}, &Entry::key);
    std::vector<EntryView> views;
    for (const auto& [k, v] : entries) {
      views.push_back({k, v});
      map_[k] = v;
    }
    index_.put_many(views);
  }

  void erase() {
    const std::string k = below(8) == 0 ? new_key() : old_key();
    const std::optional<std::string> old = expected(k);
    const std::string guess = old && below(2) == 0 ? *old : value();
    switch (below(32)) {
      case 0:
        REQUIRE(index_.erase_if_equal(k, guess) == (old == guess));
        if (old == guess) map_.erase(k);
        break;
      case 1:
      case 2: return pop(k.substr(0, below(4)), below(2) == 0);
      case 3: return erase_range(k);
      default: REQUIRE(index_.erase(k) == (map_.erase(k) == 1));
    }
  }

  void pop(const std::string& prefix, bool last) {
    const std::vector<Entry> end = select({.prefix = prefix}, {.reverse = last, .limit = 1});
    const std::optional<Entry> popped = last ? index_.pop_last(prefix) : index_.pop_first(prefix);
    REQUIRE(popped == (end.empty() ? std::nullopt : std::optional(end[0])));
    if (popped) map_.erase(popped->key);
  }

  void erase_range(const std::string& from) {
    const std::vector<Entry> next = select({.from = from}, {.limit = 1 + below(40)});
    const std::string to = next.empty() ? from : next.back().key;
    const std::vector<Entry> doomed = select({from, to}, {});
    REQUIRE(index_.count({from, to}) == doomed.size());
    REQUIRE(index_.erase_range({from, to}) == doomed.size());
    for (const Entry& entry : doomed) map_.erase(entry.key);
  }

  void get() {
    const std::string k = key();
    REQUIRE(index_.get(k) == expected(k));
    REQUIRE(index_.ceiling(k) == entry_at(map_.lower_bound(k)));
    const auto after = map_.upper_bound(k);
    REQUIRE(index_.floor(k) == entry_at(after == map_.begin() ? map_.end() : std::prev(after)));
    if (below(20) != 0) return;
    std::vector<std::string> keys(below(80));
    std::ranges::generate(keys, [this] { return key(); });
    std::vector<std::optional<std::string>> values(keys.size(), "stale");
    index_.get_many(std::vector<std::string_view>(keys.begin(), keys.end()), values);
    for (std::size_t i = 0; i < keys.size(); ++i) REQUIRE(values[i] == expected(keys[i]));
  }

  std::vector<Entry> select(const Range& range, const ScanOptions& options) {
    std::vector<Entry> entries;
    const auto take = [&](auto begin, auto end) {
      for (auto at = begin; at != end && entries.size() < options.limit; ++at) {
        const auto& [k, v] = *at;
        if (k >= range.from && (!range.to || k < *range.to) && k.starts_with(range.prefix)) {
          entries.push_back({k, options.keys_only ? "" : v});
        }
      }
    };
    options.reverse ? take(map_.rbegin(), map_.rend())
                    : take(map_.lower_bound(std::string(range.from)), map_.end());
    return entries;
  }

  void compare_scan(const Range& range, const ScanOptions& options) {
    std::vector<Entry> entries;
    for (auto [k, v] : index_.scan(range, options)) {
      entries.push_back({std::string(k), std::string(v)});
    }
    REQUIRE(entries == select(range, options));
  }

  void scan() {
    const std::string from = below(2) == 0 ? key() : "";
    const std::string to = key();
    const std::string prefix = key().substr(0, below(2) * below(5));
    compare_scan({from, below(2) == 0 ? std::nullopt : std::optional<std::string_view>(to), prefix},
                 {.reverse = below(2) == 0, .keys_only = below(4) == 0, .limit = below(300)});
  }

  void verify() {
    const CheckReport report = check(index_);
    for (const Damage& damage : report.damage) FAIL(damage.page << ": " << damage.invariant);
    REQUIRE(report.strict);
    REQUIRE(report.keys == map_.size());
    REQUIRE(index_.count() == map_.size());
    const Statistics totals = statistics(index_);
    REQUIRE(totals.keys == map_.size());
    REQUIRE(totals.nodes_used == report.nodes);
    compare_scan({}, {});
    compare_scan({}, {.reverse = true});
  }

  Index index_;
  Map map_;
  std::mt19937_64 random_;
  std::size_t style_ = 0;
  std::uint64_t counter_ = 0;
};

void exercise(const StoreChoice& store, Options options, int rounds) {
  INFO(store.name << ", node bits " << options.node_bits);
  const ScratchName name(store.place);
  options.max_size = std::uint64_t{1} << 30U;
  IndexAndMap both(Index::create(name.str(), store.with(options)), seed() + options.node_bits);
  for (int round = 0; round < rounds; ++round) {
    for (const unsigned growth : {95, 90, 85, 50, 80, 20}) both.run(1500, growth);
    both.empty();
  }
}

TEST_CASE("an index agrees with std::map at every node size, both ways down") {
  for (const unsigned node_bits : {9, 10, 12, 20}) {
    for (const Descent descent : {Descent::optimistic, Descent::latched}) {
      exercise(every_store.front(), {.node_bits = node_bits, .descent = descent}, 2);
    }
  }
}

TEST_CASE("a file agrees with std::map in each of the three stores") {
  for (const StoreChoice& store : std::span(every_store).subspan(1)) {
    exercise(store, {.node_bits = 9, .descent = Descent::latched}, 1);
    exercise(store, {.node_bits = 12}, 1);
  }
}

}  // namespace
}  // namespace shmtree::testing
