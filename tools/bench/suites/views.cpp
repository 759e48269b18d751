// What a view costs: in the speed of updates and of scans, in the time to open it, and in pages.
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <random>

#include "harness/keys.hpp"
#include "harness/script.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

constexpr Stamp first_stamp = 1;

/// A new index of the key set. It has no free pages, so a view's copies pay for fresh memory.
class LoadedIndex : Pinned {
 public:
  LoadedIndex(const KeySet& keys, Scratch& scratch)
      : keys_(keys), index_(shmtree::Index::create(scratch.place().index_name)) {
    shmtree::remove(index_.name());  // Its memory then goes with this handle.
    for (const KeyId id : keys.load_order()) put(id, keys[id]);
  }

  [[nodiscard]] const shmtree::Index& index() const { return index_; }
  /// That of the latest writes.
  [[nodiscard]] Stamp stamp() const { return stamp_; }

  /// Of keys chosen at random.
  Reading time_updates(const char* workload, std::uint64_t updates) {
    Script script;
    while (script.steps() < updates) {
      const auto id = static_cast<KeyId>(random_() % keys_.size());
      script.add(Action::put, id, keys_[id]);
    }
    values_ = Values(sizeof(Tag), ++stamp_);
    const Nanoseconds start = now();
    for (Script::Reader reader(script); reader.has_more();) {
      const auto [step, key] = reader.read();
      put(step.id, key);
    }
    return rate_of(workload, updates, to_seconds(now() - start));
  }

  /// Updates one key in every `stride`, in sorted order, and returns how many.
  std::uint64_t update_one_in(KeyId stride) {
    values_ = Values(sizeof(Tag), ++stamp_);
    std::uint64_t updates = 0;
    for (KeyId id = 0; id < keys_.size(); id += stride, ++updates) put(id, keys_[id]);
    return updates;
  }

 private:
  void put(KeyId id, std::string_view key) { index_.put(key, values_.of(id, key)); }

  const KeySet& keys_;
  shmtree::Index index_;
  Stamp stamp_ = first_stamp;
  Values values_{sizeof(Tag), first_stamp};
  std::mt19937_64 random_{8};
};

/// Throws WrongAnswer unless all the keys are there, and none was written after `newest`.
double seconds_to_scan(const shmtree::Index& index, const KeySet& keys, Stamp newest) {
  ScanCheck check = {.loaded = keys.size()};
  const Nanoseconds start = now();
  for (const auto& [key, value] : index.scan()) {
    check(key, value);
    expect(stamp_of(word_at(value)) <= newest, "a view showed a write from after its opening");
  }
  const Nanoseconds elapsed = now() - start;
  check.conclude(no_limit);
  return to_seconds(elapsed);
}

Shape shape_of(const KeySet& keys) { return {"random", keys.size(), sizeof(Tag)}; }

void time_updates(Contest& contest, const KeySet& keys, const char* workload, KeyId updates) {
  for (unsigned round = 0; round < contest.settings.repeats; ++round) {
    LoadedIndex loaded(keys, contest.scratch);
    const Reading plain = loaded.time_updates(workload, updates);
    const Stamp at_opening = loaded.stamp();
    const shmtree::View view = loaded.index().view();
    contest.record(shape_of(keys), "view", {loaded.time_updates(workload, updates)});
    contest.record(shape_of(keys), "plain", {plain});
    seconds_to_scan(view, keys, at_opening);  // An expired view would have cost no copies.
  }
}

void time_scans(Contest& contest, const KeySet& keys) {
  LoadedIndex loaded(keys, contest.scratch);
  const shmtree::View view = loaded.index().view();
  for (const char* workload : {"scan-unchanged", "scan-changed"}) {
    for (int i = 0; i < 5; ++i) {  // A scan is short.
      contest.play(shape_of(keys), {"view", "plain"}, [&](const std::string& peer) {
        const double seconds = peer == "view"
                                   ? seconds_to_scan(view, keys, first_stamp)
                                   : seconds_to_scan(loaded.index(), keys, loaded.stamp());
        return Readings{rate_of(workload, keys.size(), seconds)};
      });
    }
    // At random first, so that the copies are not made in the order in which the scan reads them.
    loaded.time_updates("", keys.size());
    loaded.update_one_in(1);
  }
}

void time_opening(Contest& contest, const KeySet& keys) {
  const LoadedIndex loaded(keys, contest.scratch);
  std::vector<double> times(1000);
  for (double& microseconds : times) {
    const Nanoseconds start = now();
    const shmtree::View view = loaded.index().view();
    microseconds = ratio(now() - start, 1e3);
  }
  contest.record(shape_of(keys), "view",
                 {{"opening", "µs", median(times)},
                  {"opening, 99%", "µs", percentile(times, 0.99), "details"}});
}

void count_pages(Contest& contest, const KeySet& keys) {
  LoadedIndex loaded(keys, contest.scratch);
  const shmtree::Statistics before = shmtree::statistics(loaded.index());
  const shmtree::View view = loaded.index().view();
  const auto record = [&](std::uint64_t leaves) {
    const std::uint64_t pages = shmtree::statistics(loaded.index()).nodes_used - before.nodes_used;
    contest.record(
        shape_of(keys), "view",
        {{std::to_string(leaves) + " leaves changed", "pages", ratio(pages, 1), "details"}});
  };
  record(0);
  // No leaf has room for this many values, so each of these updates is in a leaf of its own.
  record(loaded.update_one_in(static_cast<KeyId>(before.node_size / sizeof(Tag))));
  loaded.update_one_in(1);
  record(before.levels.front().nodes - before.empty_nodes);
  seconds_to_scan(view, keys, first_stamp);
}

}  // namespace

void measure_views(Contest& contest) {
  const KeySet keys("random", contest.settings.count);
  time_updates(contest, keys, "updates", keys.size());
  // About as many as there are leaves, so that a large share of them make a copy.
  time_updates(contest, keys, "first-updates", keys.size() / 100);
  time_scans(contest, keys);
  time_opening(contest, KeySet("random", 1000));
  time_opening(contest, keys);
  count_pages(contest, keys);
}

}  // namespace bench
