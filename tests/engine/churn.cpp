#include "tests/engine/churn.hpp"

#include <algorithm>
#include <cstring>
#include <random>
#include <thread>
#include <vector>

#include "tests/support/expect.hpp"

namespace shmtree::testing {
namespace {

using Value = std::optional<std::string>;

/// The keys and values, whose sizes depend on the size of a node.
class Dataset {
 public:
  explicit Dataset(const Index& index) : node_size_(index.node_size()) {
    for (int i = 0; i <= ledger_key_count; ++i) {
      const int family = i / 4;
      keys_.push_back(std::to_string(100 + family) + std::string(filling_of(family), '.') +
                      std::to_string(i % 4));
    }
  }

  /// In order of their numbers, in families of four that differ only at their ends.
  [[nodiscard]] const std::string& key_of(int number) const { return keys_.at(number); }

  /// Starts with the generation. Most are small, and one in sixteen has up to six pages.
  [[nodiscard]] std::string value_of(int number, std::uint32_t generation) const {
    const std::uint64_t hash =
        (std::uint64_t{generation} << 16U | number) * 0x9E3779B97F4A7C15 >> 32U;
    const std::size_t extra = hash % 16 == 0  ? hash / 16 % (6 * node_size_)
                              : hash % 4 == 0 ? hash / 16 % 60
                                              : 12;
    std::string value(sizeof generation + extra, static_cast<char>(hash >> 24U));
    std::memcpy(value.data(), &generation, sizeof generation);
    return value;
  }

  [[nodiscard]] Value value_in(KeyState state, int number) const {
    return state.present ? Value(value_of(number, state.generation)) : std::nullopt;
  }

 private:
  /// Long keys make a deep tree with fences of mixed length. In a larger node they are longer and
  /// come in runs, and the short ones between those give a leaf many slots.
  [[nodiscard]] std::size_t filling_of(int family) const {
    if (node_size_ == 512) return family % 3 == 0 ? family % 61 : 90;
    return family % 32 < 12 ? 500 : family % 5;
  }

  std::size_t node_size_;
  std::vector<std::string> keys_;
};

KeyState after_write(KeyState state) {
  return {state.generation + 1U, state.next_present, false, false};
}

/// Finds out whether a write that was in flight has happened.
void audit(const Index& index, const Dataset& data, Ledger& ledger, int number) {
  KeyState state = ledger.keys[number];
  const Value found = index.get(data.key_of(number));
  if (state.in_flight) {
    const KeyState written = after_write(state);
    state = found == data.value_in(written, number)
                ? written
                : KeyState{state.generation, state.present, false, false};
    ledger.keys[number] = state;
  }
  expect(found == data.value_in(state, number),
         "an acknowledged write is lost, or a write is torn");
}

class Writer {
 public:
  Writer(Index& index, Ledger& ledger, int writer, std::uint64_t seed)
      : index_(index), data_(index), ledger_(ledger), phase_(ledger.phases[writer]), random_(seed) {
    for (int number = writer; number < ledger_key_count; number += writer_count) {
      audit(index, data_, ledger, number);
      numbers_.push_back(number);
    }
  }

  /// Phases go: fill, mix, mix, empty. Waiting for the others makes the whole tree rise and fall.
  void run() {
    for (; !ledger_.stop; ++phase_) {
      std::ranges::shuffle(numbers_, random_);
      if (random_() % 4 == 0) std::ranges::sort(numbers_);
      const std::uint64_t phase = phase_ % 4;
      if (phase == 0 || phase_ % 8 == 3) wait_for_the_others();
      for (const int number : numbers_) {
        write(number, phase == 0 || (phase != 3 && random_() % 2 == 0));
      }
    }
  }

 private:
  void wait_for_the_others() {
    const auto behind = [this](const auto& phase) { return phase < phase_; };
    while (!ledger_.stop && std::ranges::any_of(ledger_.phases, behind)) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  }

  void write(int number, bool present) {
    const KeyState old = ledger_.keys[number];
    const KeyState intent{old.generation, old.present, true, present};
    const Value was = data_.value_in(old, number);
    const Value wanted = data_.value_in(after_write(intent), number);
    ledger_.keys[number] = intent;
    try {
      const std::string& key = data_.key_of(number);
      expect(wanted ? put(key, was, *wanted) : erase(key, was), "a write gave the wrong answer");
      ledger_.keys[number] = after_write(intent);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::full || !present) throw;
      ledger_.keys[number] = old;
      ++ledger_.refusals;
    }
    if (random_() % 8 == 0) audit(index_, data_, ledger_, number);
  }

  bool put(const std::string& key, const Value& was, const std::string& value) {
    switch (random_() % 6) {
      case 0: return was ? index_.replace(key, value) : index_.put_if_absent(key, value);
      case 1: return was ? index_.compare_and_swap(key, *was, value) : index_.put(key, value);
      case 2: return index_.exchange(key, value) == was;
      default: return index_.put(key, value) == !was;
    }
  }

  bool erase(const std::string& key, const Value& was) {
    switch (random_() % 8) {
      case 0: return index_.erase_if_equal(key, was.value_or("")) == was.has_value();
      case 1: return index_.pop_first(key).has_value() == was.has_value();
      case 2: return index_.pop_last(key).has_value() == was.has_value();
      case 3: return index_.erase_range({.prefix = key}) == (was ? 1 : 0);
      default: return index_.erase(key) == was.has_value();
    }
  }

  Index& index_;
  Dataset data_;
  Ledger& ledger_;
  std::atomic<std::uint64_t>& phase_;
  std::mt19937_64 random_;
  std::vector<int> numbers_;
};

/// `before` and `after` are the key's states on either side of the scan.
void verify(const Dataset& data, int number, const std::string* seen, KeyState before,
            KeyState after) {
  if (before == after && !before.in_flight) {
    expect((seen != nullptr) == before.present, "a scan is wrong about a key that stood still");
  }
  if (seen == nullptr) return;
  std::uint32_t generation = 0;
  seen->copy(reinterpret_cast<char*>(&generation), sizeof generation);
  expect(*seen == data.value_of(number, generation), "a scan gave a value that was never put");
  expect(generation >= before.generation && generation <= after.generation + 1U,
         "a scan gave a value from another time");
}

void scan_once(const Index& index, const Dataset& data, const Ledger& ledger, int from, int to,
               bool reverse) {
  const std::vector<KeyState> before(ledger.keys.begin() + from, ledger.keys.begin() + to);
  std::vector<Entry> seen;
  for (const auto [key, value] :
       index.scan({data.key_of(from), data.key_of(to)}, {.reverse = reverse})) {
    seen.push_back({std::string(key), std::string(value)});
  }
  if (reverse) std::ranges::reverse(seen);
  auto next = seen.begin();
  for (int number = from; number < to; ++number) {
    const bool present = next != seen.end() && next->key == data.key_of(number);
    verify(data, number, present ? &next++->value : nullptr, before[number - from],
           ledger.keys[number]);
  }
  expect(next == seen.end(), "a scan is out of order, or has a key twice or out of range");
}

}  // namespace

void write_keys(Index& index, Ledger& ledger, int writer, std::uint64_t seed) {
  Writer(index, ledger, writer, seed).run();
}

void scan_keys(const Index& index, Ledger& ledger, std::uint64_t seed) {
  const Dataset data(index);
  for (std::mt19937_64 random(seed); !ledger.stop; ++ledger.scans) {
    const int size = ledger_key_count >> (random() % 6);
    const int from = static_cast<int>(random() % (ledger_key_count - size + 1));
    scan_once(index, data, ledger, from, from + size, random() % 2 == 0);
  }
}

void close_ledger(Index& index, Ledger& ledger) {
  const Dataset data(index);
  recover(index);
  expect_sound(index);
  for (int number = 0; number < ledger_key_count; ++number) audit(index, data, ledger, number);
  scan_once(index, data, ledger, 0, ledger_key_count, false);
  for (int number = 0; number < ledger_key_count; ++number) index.erase(data.key_of(number));
  expect(expect_sound(index).keys == 0, "there is a key that nobody put");
  expect(statistics(index).nodes_used == 2, "an empty index has more than two nodes");
}

}  // namespace shmtree::testing
