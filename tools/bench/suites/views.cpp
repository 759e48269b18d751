// What a view costs: in the speed of updates and of scans, in the time to open it, and in pages.
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <random>
#include <string>
#include <utility>
#include <vector>

#include "harness/clock.hpp"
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
      : keys_(keys), index_(shmtree::Index::create(scratch.new_site().index_name)) {
    shmtree::remove(index_.name());  // Its memory then goes with this handle.
    for (const KeyId id : keys.load_order()) put(id, keys[id]);
  }

  [[nodiscard]] const shmtree::Index& index() const { return index_; }
  /// That of the latest writes.
  [[nodiscard]] Stamp stamp() const { return stamp_; }

  /// Updates keys chosen at random, and returns how many a second.
  double time_updates(std::uint64_t updates) {
    Script script;
    while (script.steps() < updates) {
      const auto id = static_cast<KeyId>(random_() % keys_.size());
      script.add(Action::put, id, keys_[id]);
    }
    ++stamp_;
    const Nanoseconds start = now();
    for (Script::Reader reader(script); reader.steps_read() < updates;) {
      const auto [step, key] = reader.read();
      put(step.id, key);
    }
    return static_cast<double>(updates) / to_seconds(now() - start);
  }

  /// Updates one key in every `stride`, in sorted order, and returns how many.
  std::uint64_t update_one_in(KeyId stride) {
    ++stamp_;
    std::uint64_t updates = 0;
    for (KeyId id = 0; id < keys_.size(); id += stride, ++updates) put(id, keys_[id]);
    return updates;
  }

 private:
  void put(KeyId id, std::string_view key) {
    index_.put(key, bytes_of(make_value(id, key, stamp_)));
  }

  const KeySet& keys_;
  shmtree::Index index_;
  Stamp stamp_ = first_stamp;
  std::mt19937_64 random_{8};
};

/// Returns entries a second. Throws WrongAnswer unless all are there, none later than `newest`.
double time_scan(const shmtree::Index& index, const KeySet& keys, Stamp newest) {
  ScanCheck check = {.loaded = keys.size()};
  const Nanoseconds start = now();
  for (const auto& [key, bytes] : index.scan()) {
    const Value value = value_from(bytes);
    check(key, value);
    if (stamp_of(value) > newest) throw WrongAnswer("a view showed a write from after its opening");
  }
  const Nanoseconds elapsed = now() - start;
  if (!check.passed(no_limit)) throw WrongAnswer("a scan gave a wrong answer");
  return keys.size() / to_seconds(elapsed);
}

/// The runs of one workload, without a view and with one.
struct Rates {
  std::vector<double> plain;
  std::vector<double> view;

  void report(const std::string& workload, const KeySet& keys, Results& results) const {
    for (const auto& [peer, rates] : {std::pair("plain", plain), std::pair("view", view)}) {
      results.cells.push_back(
          {"views", keys.name(), keys.size(), workload, 1, peer, median(rates), rates});
    }
  }
};

Rates time_updates(const KeySet& keys, std::uint64_t updates, unsigned repeats, Scratch& scratch) {
  Rates rates;
  for (unsigned repeat = 0; repeat < repeats; ++repeat) {
    LoadedIndex loaded(keys, scratch);
    rates.plain.push_back(loaded.time_updates(updates));
    const Stamp at_opening = loaded.stamp();
    const shmtree::View view = loaded.index().view();
    rates.view.push_back(loaded.time_updates(updates));
    time_scan(view, keys, at_opening);  // An expired view would have spared the writer its copies.
  }
  return rates;
}

/// A scan is short, so each repeat makes several. The two kinds take turns.
Rates time_scans(const LoadedIndex& loaded, const shmtree::View& view, const KeySet& keys,
                 unsigned repeats) {
  Rates rates;
  for (unsigned pass = 0; pass < 5 * repeats; ++pass) {
    rates.plain.push_back(time_scan(loaded.index(), keys, loaded.stamp()));
    rates.view.push_back(time_scan(view, keys, first_stamp));
  }
  return rates;
}

void measure_scans(const KeySet& keys, unsigned repeats, Scratch& scratch, Results& results) {
  LoadedIndex loaded(keys, scratch);
  const shmtree::View view = loaded.index().view();
  time_scans(loaded, view, keys, repeats).report("scan-unchanged", keys, results);
  // At random first, so that the copies are not made in the order in which the scan reads them.
  loaded.time_updates(keys.size());
  loaded.update_one_in(1);
  time_scans(loaded, view, keys, repeats).report("scan-changed", keys, results);
}

ViewOpening time_opening(const KeySet& keys, Scratch& scratch) {
  const LoadedIndex loaded(keys, scratch);
  std::vector<double> microseconds;
  for (int opening = 0; opening < 1000; ++opening) {
    const Nanoseconds start = now();
    const shmtree::View view = loaded.index().view();
    microseconds.push_back(static_cast<double>(now() - start) / 1e3);
  }
  return {keys.size(), median(microseconds), percentile(microseconds, 0.99)};
}

void count_pages(const KeySet& keys, Scratch& scratch, Results& results) {
  LoadedIndex loaded(keys, scratch);
  const shmtree::Statistics before = shmtree::statistics(loaded.index());
  const std::uint64_t leaves = before.levels.front().nodes - before.empty_nodes;
  const shmtree::View view = loaded.index().view();
  const auto report = [&](std::uint64_t leaves_changed) {
    const std::uint64_t pages = shmtree::statistics(loaded.index()).nodes_used - before.nodes_used;
    results.view_costs.push_back({leaves_changed, leaves, pages});
  };
  report(0);
  // No leaf has room for this many values, so each of these updates is in a leaf of its own.
  report(loaded.update_one_in(static_cast<KeyId>(before.node_size / sizeof(Value))));
  loaded.update_one_in(1);
  report(leaves);
  time_scan(view, keys, first_stamp);
}

}  // namespace

void measure_views(const Settings& settings, Scratch& scratch, Results& results) {
  const KeySet keys("random", settings.count);
  time_updates(keys, keys.size(), settings.repeats, scratch).report("updates", keys, results);
  // About as many as there are leaves, so that a large share of them make a copy.
  time_updates(keys, keys.size() / 100, settings.repeats, scratch)
      .report("first-updates", keys, results);
  measure_scans(keys, settings.repeats, scratch, results);
  results.view_openings.push_back(time_opening(KeySet("random", 1000), scratch));
  results.view_openings.push_back(time_opening(keys, scratch));
  count_pages(keys, scratch, results);
}

}  // namespace bench
