// The figures on which an operator can alert.
#include <doctest/doctest.h>

#include <thread>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

void expect_counts(const Index& index, std::uint64_t recoveries, std::uint64_t unclosed) {
  for (const Counters& counters : {activity(index).counters, statistics(index).counters}) {
    expect(counters.recoveries == recoveries && counters.unclosed == unclosed,
           "recoveries is " + std::to_string(counters.recoveries) + " and unclosed is " +
               std::to_string(counters.unclosed));
  }
}

TEST_CASE("a death in a write is counted at once, and only once") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    std::uint64_t deaths = 0;
    for (const std::size_t value_size : {std::size_t{100}, mebibyte}) {
      Child writer = stopped_in_a_put(index, "key", value_size);
      expect_counts(index, deaths, 0);
      writer.kill();
      expect_counts(index, ++deaths, 0);
      index.put("key", "value");
      expect_counts(index, deaths, 0);
      expect_counts(Index::open(name.str(), options), deaths, 0);
    }
  });
}

TEST_CASE("workers that end between calls are counted apart, and raise no alarm") {
  on_every_store({}, [](const ScratchName& name, const Options& options) {
    Index index = Index::create(name.str(), options);
    run_children(4, [&](int /*worker*/) { index.add("visits", 1); });
    expect_counts(index, 0, 4);
    kill_a_writer(name.str(), options);
    expect_counts(index, 0, 5);
    expect_counts(Index::open(name.str(), options), 0, 5);
  });
}

TEST_CASE("those who leave in good order are not counted") {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str());
    Child([&] { Index::open(name.str()).add("visits", 1); }).join();
    Child([] {}).join();
    std::thread([&] { index.add("visits", 1); }).join();
    expect_counts(index, 0, 0);
  });
}

}  // namespace
}  // namespace shmtree::testing
