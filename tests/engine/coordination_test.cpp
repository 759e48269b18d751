// Processes that rely on the index alone to keep them in step.
#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <random>
#include <thread>

#include "tests/engine/fixture.hpp"
#include "tests/support/processes.hpp"

namespace shmtree::testing {
namespace {

/// Odd processes take the latched way.
Index handle_for(int process, const Fixture& fixture) {
  return Index::open(fixture.name.str(),
                     {.descent = process % 2 == 0 ? Descent::optimistic : Descent::latched});
}

TEST_CASE("of racing creators one creates, and all share its index") {
  constexpr int racers = 6;
  constexpr Options options{.max_size = 2 * mebibyte};
  for (int round = 0; round < 20; ++round) {
    const ScratchName name(round % 4 == 0 ? Place::file : Place::shared_memory);
    const SharedState<std::atomic<int>> winners;
    const bool exclusive = round % 2 == 1;
    run_children(racers, [&](int /*process*/) {
      try {
        if (exclusive) Index::create(name.str(), options);
        ++*winners;
      } catch (const Error& error) {
        expect(error.code() == ErrorCode::already_exists, error.what());
      }
      Index::open_or_create(name.str(), options).add("racers", 1);
    });
    CHECK(*winners == (exclusive ? 1 : racers));
    CHECK(Index::open(name.str()).get("racers") == std::to_string(racers));
  }
}

TEST_CASE("a creator that is killed leaves a whole index or none") {
  std::mt19937_64 random(seed());
  for (int round = 0; round < 100; ++round) {
    const ScratchName name;
    Child creator([&] {
      for (;; remove(name.str())) Index::create(name.str(), {.max_size = mebibyte});
    });
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));
    creator.kill();
    CHECK(expect_sound(Index::open_or_create(name.str(), {.max_size = mebibyte})).nodes == 2);
  }
}

TEST_CASE("8 processes that add 1 a million times in all reach exactly 1,000,000") {
  const Fixture fixture;
  const SharedState<std::array<std::atomic<bool>, 1'000'001>> sums;
  run_children(8, [&](int process) {
    Index index = handle_for(process, fixture);
    for (int i = 0; i < 125'000; ++i) {
      expect(!sums->at(index.add("count", 1)).exchange(true), "two adds returned the same sum");
    }
  });
  CHECK(fixture.index.get("count") == "1000000");
}

TEST_CASE("with 4 producers and 4 consumers each job is popped exactly once") {
  constexpr int jobs = 100'000;
  struct Tally {
    std::array<std::atomic<int>, jobs> pops;
    std::atomic<int> total;
  };
  Fixture fixture(9);
  fixture.index.put("job", "before the queue");
  fixture.index.put("job0", "after the queue");
  const SharedState<Tally> tally;
  run_children(8, [&](int process) {
    Index index = handle_for(process, fixture);
    if (process < 4) {
      for (int job = process; job < jobs; job += 4) {
        index.put("job/" + encode_row_id(job), encode_row_id(job));
      }
      return;
    }
    while (tally->total < jobs) {
      const std::optional<Entry> job =
          process < 7 ? index.pop_first("job/") : index.pop_last("job/");
      if (!job) {
        std::this_thread::yield();
        continue;
      }
      expect(job->key == "job/" + job->value, "a job has another's value");
      ++tally->pops.at(decode_row_id(job->value));
      ++tally->total;
    }
  });
  CHECK(std::count(tally->pops.begin(), tally->pops.end(), 1) == jobs);
  CHECK(expect_sound(fixture.index).keys == 2);
}

/// Each size has a letter of its own for each writer, so that a mix or a cut shows.
constexpr std::array<std::size_t, 8> sizes = {0,    8,       200,      1200,
                                              5000, 100'000, mebibyte, max_value_size};

bool is_whole(std::string_view value) {
  if (value.empty()) return true;
  return value.size() == sizes.at((value[0] - 'A') % sizes.size()) &&
         value.substr(1) == value.substr(0, value.size() - 1);
}

TEST_CASE("readers never see a mix of two values, from 0 bytes to 16 MiB") {
  Fixture fixture;
  const SharedState<std::atomic<int>> writers_done;
  const SharedState<std::atomic<bool>> largest_seen;
  const auto write = [&, seed = seed()](Index& index, int writer) {
    std::mt19937_64 random(seed + writer);
    for (int i = 0; i < 400; ++i) {
      const std::size_t kind = i % 50 == 0 ? sizes.size() - 1 : random() % (sizes.size() - 1);
      const auto letter = static_cast<char>('A' + kind + sizes.size() * (2 * writer + i % 2));
      index.put("key", std::string(sizes[kind], letter));
      wait_until([&] { return largest_seen->load(); }, "the readers");
    }
    ++*writers_done;
  };
  run_children(4, [&](int process) {
    Index index = handle_for(process, fixture);
    if (process < 2) return write(index, process);
    for (std::string value; *writers_done < 2;) {
      expect(!index.get("key", value) || is_whole(value), "a get gave a mix");
      if (value.size() == max_value_size) *largest_seen = true;
      for (const EntryView entry : index.scan()) expect(is_whole(entry.value), "a scan gave a mix");
    }
  });
  CHECK_FALSE(is_whole("BBBBJJJJ"));
  CHECK(fixture.index.erase("key"));
  CHECK(expect_sound(fixture.index).nodes == 2);
}

}  // namespace
}  // namespace shmtree::testing
