// A writer that dies holding no latch is in nobody's way, but has pages on loan. Nothing here
// attaches or calls recover() after a death, since forked workers do not.
#include <doctest/doctest.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <iostream>
#include <random>
#include <thread>
#include <vector>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

constexpr std::size_t value_size = 4 * mebibyte;

/// There is room for one value, and not for two.
void put_after_each_of_several_deaths(Index& index) {
  const std::string value(value_size, 'v');
  for (int round = 0; round < 3; ++round) {
    stopped_in_a_put(index, "theirs", value_size).kill();
    index.put("mine", value);
    expect(index.get("mine") == value && index.erase("mine"), "the value is lost");
  }
  expect(expect_sound(index).keys == 0, "an unfinished put has happened");
}

TEST_CASE("the pages of the dead are used before the index grows") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    put_after_each_of_several_deaths(index);
    expect(statistics(index).committed_bytes < 2 * value_size + mebibyte, "the index has grown");
  });
}

TEST_CASE("the pages of the dead are used before the index is called full") {
  on_every_store({.max_size = 7 * mebibyte}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    put_after_each_of_several_deaths(index);
  });
}

TEST_CASE("the pages of the dead are used before the disk is called full") {
  on_every_file_store(small_index, [](const ScratchName& name, Options options) {
    options.node_bits = 12;
    mount_privately("tmpfs", beside(name, "."), "size=8m");
    Index index = Index::create(name.str(), options);
    put_after_each_of_several_deaths(index);
  });
}

TEST_CASE("small values get the pages of the dead too") {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str(), {.max_size = 7 * mebibyte});
    stopped_in_a_put(index, "theirs", value_size).kill();
    for (std::uint64_t n = 0; n < 1500; ++n) index.put(numbered_key(n), std::string(1000, 'v'));
    expect_sound(index);
  });
}

TEST_CASE("the pages of a writer that is only stopped are left to it") {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str(), {.max_size = 7 * mebibyte});
    const Child writer = stopped_in_a_put(index, "theirs", value_size);
    expect_error(ErrorCode::full, {}, [&] { index.put("mine", std::string(value_size, 'v')); });
  });
}

TEST_CASE("sync() leaves nothing of the dead on the disk") {
  on_every_file_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    const EntryMap entries = fill(index, 100);
    stopped_in_a_put(index, "theirs", value_size).kill();
    index.sync();

    const std::string disk = beside(name, "disk");
    std::filesystem::copy_file(name.str(), disk);
    expect(accept_unclean(disk).damage.empty(), "a restart would find the file damaged");
    expect(entries_of(Index::open(disk, options)) == entries, "the entries have changed");
  });
}

// Each worker has one key. While it replaces its value it needs room for two, so together they
// need 48 MiB at most.
TEST_CASE("kills of forked workers leak no pages, so no put is refused") {
  constexpr std::size_t worker_count = 3;
  const std::string longest(8 * mebibyte, 'v');
  const std::uint64_t kills = setting("SHMTREE_KILLS", 150);
  std::mt19937_64 random(seed());
  const ScratchName name;
  Index index = Index::create(name.str(), {.max_size = 64 * mebibyte});

  const SharedState<std::atomic<std::uint64_t>> puts;
  const auto start_worker = [&](std::size_t number) {
    return Child([&, own_random = std::mt19937_64(random())]() mutable {
      for (;; ++*puts) {
        const std::size_t size = longest.size() - own_random() % (longest.size() / 2);
        index.put(numbered_key(number), std::string_view(longest).substr(0, size));
        if (own_random() % 4 == 0) index.erase(numbered_key(number));
      }
    });
  };
  std::vector<Child> workers;
  while (workers.size() < worker_count) workers.push_back(start_worker(workers.size()));
  for (std::uint64_t kill = 0; kill < kills; ++kill) {
    const std::uint64_t so_far = *puts;
    wait_until(
        [&] {
          for (Child& worker : workers) worker.ended();  // Throws if a put has been refused.
          return *puts > so_far;
        },
        "the next put");
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 2000));
    const std::size_t victim = random() % worker_count;
    workers[victim].kill();
    workers[victim] = start_worker(victim);
  }
  for (Child& worker : workers) worker.kill();

  index.erase_range({});
  for (std::uint64_t n = 0; n < 7; ++n) index.put(numbered_key(n), longest);
  CHECK(check(index).damage.empty());
  const std::uint64_t in_a_write = activity(index).counters.recoveries;
  CHECK(in_a_write > 0);
  std::cout << kills << " kills, " << in_a_write << " of them in a write, among " << *puts
            << " puts\n";
}

}  // namespace
}  // namespace shmtree::testing
