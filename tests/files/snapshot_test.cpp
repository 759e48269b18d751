// Snapshots beside living and dying processes.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <random>
#include <utility>

#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

EntryMap entries_in_snapshot(const std::string& file) {
  const ScratchName name;
  return entries_of(restore(name.str(), file, small_index));
}

/// Left stopped after its instant and before its end, at a moment when it holds no latch.
Child stopped_snapshotter(const Index& index, const std::string& file, std::atomic<bool>& again) {
  again = true;
  Child child([&] {
    while (again) index.snapshot(file);
  });
  const auto holds_nothing = [](const Participant& one) { return one.holds.empty(); };
  stop_when(
      child,
      [&] {
        return !views(index).empty() &&
               std::ranges::all_of(activity(index).participants, holds_nothing);
      },
      "a snapshot under way");
  again = false;
  return child;
}

/// A writer that puts a batch of samples one by one, erases them in the same order, and goes on to
/// the next batch. Its keys lie between those of the other writers.
struct Tide {
  static constexpr std::uint64_t batch = 400;

  [[nodiscard]] std::string key(std::uint64_t number) const { return sample_key(number) + mark; }

  /// May repeat the step that an earlier process died in, which changes nothing.
  [[noreturn]] void run(Index& index) {
    for (;; ++steps) {
      const std::uint64_t number = steps / (2 * batch) * batch + steps % batch;
      if (steps / batch % 2 == 0) {
        index.put(key(number), sample_value(number));
      } else {
        index.erase(key(number));
      }
    }
  }

  /// Whether this writer's entries are those after some count of steps from `least` to `most`.
  [[nodiscard]] bool explains(const EntryMap& entries, std::uint64_t least,
                              std::uint64_t most) const {
    std::set<std::uint64_t> numbers;
    for (const auto& [found, value] : entries) {
      if (found.back() != mark) continue;
      const std::uint64_t number = std::stoull(value);
      if (found != key(number) || value != sample_value(number)) return false;
      numbers.insert(number);
    }
    for (std::uint64_t done = least; done <= most; ++done) {
      const std::uint64_t base = done / (2 * batch) * batch;
      const bool rising = done / batch % 2 == 0;
      const std::uint64_t begin = rising ? base : base + done % batch;
      const std::uint64_t end = rising ? base + done % batch : base + batch;
      if (numbers.size() == end - begin &&
          (numbers.empty() || (*numbers.begin() == begin && *numbers.rbegin() == end - 1))) {
        return true;
      }
    }
    return false;
  }

  char mark;
  std::atomic<std::uint64_t> steps;
};

TEST_CASE("the judge of snapshots refuses a state that no prefix of the steps gives") {
  const Tide tide{'a', 0};
  EntryMap entries;
  for (const std::uint64_t number : {0, 1, 2}) entries[tide.key(number)] = sample_value(number);
  CHECK(tide.explains(entries, 0, 10));
  CHECK_FALSE(tide.explains(entries, 4, 10));
  entries.erase(tide.key(1));
  CHECK_FALSE(tide.explains(entries, 0, 1000));
}

TEST_CASE("a snapshot under a writer that updates keys in a known order shows a prefix of it") {
  constexpr std::uint64_t keys = 5000;
  const ScratchName name;
  const ScratchName file(Place::file);
  Index index = Index::create(name.str(), small_index);
  for (std::uint64_t step = 0; step < keys; ++step) index.put_row_id(sample_key(step), step);
  const Child writer([&] {
    for (std::uint64_t step = keys;; ++step) index.put_row_id(sample_key(step % keys), step);
  });
  std::uint64_t newest_before = 0;
  for (int fresh = 0; fresh < 30;) {
    REQUIRE(index.snapshot(file.str()) == keys);
    std::set<std::uint64_t> steps;
    for (const auto& entry : entries_in_snapshot(file.str()))
      steps.insert(decode_row_id(entry.second));
    REQUIRE(steps.size() == keys);
    REQUIRE(*steps.rbegin() - *steps.begin() == keys - 1);
    if (std::exchange(newest_before, *steps.rbegin()) != *steps.rbegin()) ++fresh;
  }
}

TEST_CASE("snapshots are exact beside splits, consolidations, large values and killed writers") {
  std::mt19937_64 random(seed());
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    const ScratchName file(Place::file);
    Index index = Index::create(name.str(), choice.with(small_index));
    const SharedState<std::array<Tide, 3>> tides;
    const auto run = [&](int i) { tides->at(i).run(index); };
    for (int i = 0; i < 3; ++i) tides->at(i).mark = static_cast<char>('a' + i);
    std::vector<Child> writers = start_children(3, run);

    const std::uint64_t rounds = setting("SHMTREE_SNAPSHOTS", 15);
    for (std::uint64_t round = 0; round < rounds || activity(index).counters.consolidations == 0;
         ++round) {
      const std::array<std::uint64_t, 3> before = {(*tides)[0].steps, (*tides)[1].steps,
                                                   (*tides)[2].steps};
      std::uint64_t count = 0;
      {
        const SharedState<std::uint64_t> reported;
        Child taker([&] { *reported = index.snapshot(file.str()); });
        const int victim = static_cast<int>(random() % 3);
        writers[victim].kill();
        writers[victim] = Child([&] { run(victim); });
        taker.join();
        count = *reported;
      }
      const std::array<std::uint64_t, 3> after = {(*tides)[0].steps, (*tides)[1].steps,
                                                  (*tides)[2].steps};
      const EntryMap entries = entries_in_snapshot(file.str());
      REQUIRE(entries.size() == count);
      for (int i = 0; i < 3; ++i) REQUIRE(tides->at(i).explains(entries, before[i], after[i] + 1));
    }
    for (Child& writer : writers) writer.kill();
    recover(index);
    index.erase_range({});
    CHECK(expect_sound(index).nodes == 2);
  }
}

TEST_CASE("a stopped snapshotter holds nobody up, and still writes the entries of its instant") {
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    const ScratchName file(Place::file);
    Index index = Index::create(name.str(), choice.with(small_index));
    const EntryMap entries = fill(index, 4000);
    const SharedState<std::atomic<bool>> again;
    Child taker = stopped_snapshotter(index, file.str(), *again);

    CHECK(index.snapshot(beside(file, "second")) == entries.size());
    CHECK(index.erase_range({}) == entries.size());
    for (int i = 0; i < 2000; ++i) index.put(sample_key(i), "later");
    taker.resume();
    taker.join();
    CHECK(entries_in_snapshot(file.str()) == entries);
    expect_sound(index);
  }
}

TEST_CASE("a killed snapshotter leaves the old file whole, no other file, and no page in use") {
  const ScratchName name;
  const ScratchName file(Place::file);
  Index index = Index::create(name.str(), small_index);
  const EntryMap entries = fill(index, 8000);
  index.snapshot(file.str());
  const SharedState<std::atomic<bool>> again;
  Child taker = stopped_snapshotter(index, file.str(), *again);
  for (int i = 0; i < 100; ++i) index.erase(sample_key(i));
  taker.kill();

  index.erase_range({});
  CHECK(files_beside(file) == std::set<std::string>{"index"});
  CHECK(entries_in_snapshot(file.str()) == entries);
  CHECK(index.snapshot(file.str()) == 0);
  recover(index);
  CHECK(expect_sound(index).nodes == 2);
}

TEST_CASE("in a full index the writes go on, and it is the snapshot that fails") {
  const ScratchName name;
  Options options = small_index;
  options.max_size = 1 << 20U;
  Index index = Index::create(name.str(), options);
  CHECK(code_from([&] { return fill(index, 1'000'000); }) == ErrorCode::full);
  const std::uint64_t keys = index.count();
  const ScratchName file(Place::file);
  const SharedState<std::atomic<bool>> again;
  Child taker = stopped_snapshotter(index, file.str(), *again);
  for (std::uint64_t i = 0; i < keys; i += 10) index.erase(sample_key(i));
  taker.resume();
  CHECK_THROWS_WITH(taker.join(), doctest::Contains("has no room to keep the entries"));
  CHECK(expect_sound(index).keys == keys - (keys + 9) / 10);
}

TEST_CASE("a snapshot replaces no index, and is as private as its index") {
  const ScratchName name(Place::file);
  Index index = Index::create(name.str(), small_index);
  index.put("key", "value");
  const Index other = Index::create(beside(name, "other"), small_index);
  CHECK(code_from([&] { return index.snapshot(name.str()); }) == ErrorCode::already_exists);
  CHECK(code_from([&] { return index.snapshot(other.name()); }) == ErrorCode::already_exists);
  CHECK_FALSE((index.removed() || other.removed()));
  CHECK(code_from([&] { return index.snapshot(beside(name, "no/folder")); }) ==
        ErrorCode::invalid_argument);

  Child([&] {
    std::filesystem::current_path(beside(name, "."));
    index.snapshot("bare-name");
  }).join();
  using std::filesystem::perms;
  CHECK(std::filesystem::status(beside(name, "bare-name")).permissions() ==
        (perms::owner_read | perms::owner_write));
}

}  // namespace
}  // namespace shmtree::testing
