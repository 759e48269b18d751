// Threads that share one handle, and so one mapping, which is what ThreadSanitizer can follow.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <future>
#include <numeric>
#include <random>
#include <vector>

#include "tests/support/expect.hpp"
#include "tests/support/scratch.hpp"

namespace shmtree::testing {
namespace {

constexpr int writers = 4;
constexpr int keys_each = 150;

/// The writers' keys are interleaved, and long enough to make a tall tree.
std::string key_of(int writer, int number) {
  return std::to_string(1000 + number) + std::string(50, 'k') + std::to_string(writer);
}

/// A value is one byte repeated, so a mix of two shows.
bool is_whole(std::string_view value) {
  return value.empty() || value.find_first_not_of(value.front()) == std::string_view::npos;
}

void fill_and_empty(Index& index, int writer, int rounds) {
  std::mt19937_64 random(seed() + writer);
  std::vector<int> order(keys_each);
  std::iota(order.begin(), order.end(), 0);
  for (int round = 0; round < rounds; ++round) {
    std::ranges::shuffle(order, random);
    for (const int number : order) {
      for (const std::size_t size : {std::array{0, 8, 30, 1200}[random() % 4], 30}) {
        const std::string value(size, static_cast<char>(random()));
        index.put(key_of(writer, number), value);
        expect(index.get(key_of(writer, number)) == value, "a put was lost");
      }
    }
    index.add("rounds", 1);
    std::ranges::shuffle(order, random);
    for (const int number : order) expect(index.erase(key_of(writer, number)), "a key was lost");
  }
}

void watch(const Index& index, const std::atomic<bool>& done, const std::string& snapshot) {
  const std::array keys = {key_of(0, 1), key_of(1, 70), key_of(2, 140)};
  const std::vector<std::string_view> views(keys.begin(), keys.end());
  for (int pass = 0; !done; ++pass) {
    std::string previous;
    const bool reverse = pass % 2 == 1;
    for (const auto [key, value] : index.scan({.to = "r"}, {.reverse = reverse})) {
      expect(previous.empty() || (reverse ? key < previous : key > previous), "keys out of order");
      expect(is_whole(value), "a scan saw a mix of two values");
      previous = key;
    }
    std::vector<std::optional<std::string>> values(keys.size());
    index.get_many(views, values);
    for (const auto& value : values) expect(is_whole(value.value_or("")), "a mix of two values");
    expect(check(index).damage.empty(), "check found damage");
    if (pass % 8 == 0) index.snapshot(snapshot);
  }
}

void churn(Place place, Options options, int rounds) {
  const ScratchName name(place);
  const ScratchName snapshot(Place::file);
  options.node_bits = 9;
  options.max_size = 64U << 20U;
  Index index = Index::create(name.str(), options);

  std::atomic<bool> done = false;
  auto watcher = std::async(std::launch::async, [&] { watch(index, done, snapshot.str()); });
  std::vector<std::future<void>> threads(writers);
  for (int writer = 0; writer < writers; ++writer) {
    threads[writer] =
        std::async(std::launch::async, fill_and_empty, std::ref(index), writer, rounds);
  }
  for (auto& thread : threads) CHECK_NOTHROW(thread.get());
  done = true;
  CHECK_NOTHROW(watcher.get());

  CHECK(index.get("rounds") == std::to_string(writers * rounds));
  CHECK(expect_sound(index).nodes == 2);
  CHECK(activity(index).participants.size() == 1);
}

TEST_CASE("threads that share a handle fill and empty the index, both ways down") {
  churn(Place::shared_memory, {.descent = Descent::optimistic}, 20);
  churn(Place::shared_memory, {.descent = Descent::latched}, 20);
}

TEST_CASE("threads share a handle on the plain store") {
  churn(Place::file, {.store = Store::plain}, 2);
}

}  // namespace
}  // namespace shmtree::testing
