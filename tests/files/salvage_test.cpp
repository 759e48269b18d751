// Salvaging damaged files.
#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "engine/calls/index_engine.hpp"
#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

/// An index with a history, so that its free pages hold old copies of its leaves.
struct Victim {
  Victim() {
    for (std::uint64_t n = 0; n < 3000; ++n) index.put(sample_key(n), "stale");
    entries = fill(index, 3000);
    for (std::uint64_t n = 0; n < 3000; ++n) {
      if (n % 3 != 0 && index.erase(sample_key(n))) entries.erase(sample_key(n));
    }
    bytes = read_file(name.str());
  }

  [[nodiscard]] std::size_t offset_of(std::uint64_t page) const {
    return detail::Engine::of(index).index.geometry.offset_of(detail::Page{page});
  }
  void ruin(std::uint64_t page) { bytes.replace(offset_of(page), 512, 512, '\xA5'); }

  EntryMap salvaged() {
    const ScratchName rescued;
    write_file(beside(name, "damaged"), bytes);
    report = salvage(beside(name, "damaged"), rescued.str(), small_index);
    const Index result = Index::open(rescued.str());
    REQUIRE(expect_sound(result).keys == report.keys);
    return entries_of(result);
  }

  ScratchName name{Place::file};
  Index index = Index::create(name.str(), small_index);
  EntryMap entries;
  std::string bytes;
  SalvageReport report;
};

TEST_CASE_FIXTURE(Victim, "salvage copies all of a sound index, and overwrites nothing") {
  CHECK(salvaged() == entries);
  CHECK(report.unreadable_pages == 0);
  CHECK(code_from([&] { return salvage(name.str(), name.str()); }) == ErrorCode::already_exists);
}

TEST_CASE_FIXTURE(Victim, "a ruined leaf costs its own keys and no others") {
  const PageInfo leaf = inspect_path(index, sample_key(300)).back();
  for (const SlotInfo& slot : leaf.slots) entries.erase(slot.key.value());
  ruin(leaf.page);
  CHECK(salvaged() == entries);
  CHECK(report.unreadable_pages == 1);
}

TEST_CASE_FIXTURE(Victim, "a ruined overflow page costs one key") {
  const PageInfo leaf = inspect_path(index, sample_key(99)).back();
  ruin(std::ranges::find(leaf.slots, sample_key(99), &SlotInfo::key)->page);
  entries.erase(sample_key(99));
  CHECK(salvaged() == entries);
}

TEST_CASE_FIXTURE(Victim, "ruined branches cost no key, and bring none back from a free page") {
  const std::vector<PageInfo> path = inspect_path(index, sample_key(300));
  REQUIRE(path.size() >= 3);
  REQUIRE(statistics(index).nodes_free > 10);
  ruin(path[path.size() - 2].page);
  CHECK(salvaged() == entries);
  ruin(root_page);
  CHECK(salvaged() == entries);
  ruin(0);
  CHECK(salvaged() == entries);
}

TEST_CASE_FIXTURE(Victim, "a node that was half changed is salvaged whole") {
  const Child writer = writer_stopped_in_a_change(name.str(), small_index, index);
  bytes = read_file(name.str());
  const EntryMap rescued = salvaged();
  entries["torn"] = std::string(100, rescued.at("torn")[0]);
  CHECK(rescued == entries);
}

TEST_CASE_FIXTURE(Victim, "a file that has been cut short gives up the keys that it still has") {
  bytes.resize(offset_of(statistics(index).nodes_used) + 100);
  const EntryMap rescued = salvaged();
  CHECK_FALSE(rescued.empty());
  CHECK(std::ranges::includes(entries, rescued));
  CHECK(report.unreadable_pages > 0);
  bytes.resize(100);
  CHECK(salvaged().empty());
  bytes = "not an index";
  CHECK(code_from([&] { return salvaged(); }) == ErrorCode::not_an_index);
}

TEST_CASE_FIXTURE(Victim, "salvage ends with a sound index whatever the bytes are") {
  std::mt19937_64 random(seed());
  const Statistics figures = statistics(index);
  const std::uint64_t pages = figures.nodes_used + figures.nodes_free + 1;
  const std::string sound = bytes.substr(0, offset_of(pages));
  for (std::uint64_t round = setting("SHMTREE_SALVAGES", 100); round > 0; --round) {
    bytes = sound;
    for (std::uint64_t faults = 1U << (random() % 10); faults > 0; --faults) {
      const std::size_t page = offset_of(random() % 8 == 0 ? random() % 3 : random() % pages);
      if (random() % 8 == 0) bytes.replace(page, 512, sound, offset_of(random() % pages), 512);
      bytes[page + random() % (random() % 2 == 0 ? 64 : 512)] = static_cast<char>(random());
    }
    salvaged();
  }
}

}  // namespace
}  // namespace shmtree::testing
