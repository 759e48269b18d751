#include "tools/command/load/tally.hpp"

#include <algorithm>
#include <functional>
#include <optional>

namespace shmtree::command {
namespace {

using EntryViews = std::span<const EntryView>;

// put_many is faster than put where keys ascend, but does not say which were there. A scan can tell
// that beforehand, and pays if the run is long and has few other keys within it.
constexpr std::size_t shortest_run_to_scan = 8;
constexpr std::size_t most_scanned_per_row = 4;

EntryViews ascending_run(EntryViews rows) {
  const auto last = std::ranges::adjacent_find(rows, std::greater_equal(), &EntryView::key);
  return last == rows.end() ? rows : EntryViews(rows.begin(), last + 1);
}

/// Nothing if a scan does not pay.
std::optional<std::uint64_t> count_present(const Index& index, EntryViews run) {
  if (run.size() < shortest_run_to_scan) return std::nullopt;
  const std::string past_last = std::string(run.back().key) + '\0';
  const Range range = {.from = run.front().key, .to = past_last};
  std::uint64_t budget = most_scanned_per_row * run.size();
  std::uint64_t present = 0;
  auto row = run.begin();
  for (const EntryView& entry : index.scan(range, {.keys_only = true, .limit = budget})) {
    while (row->key < entry.key) ++row;
    present += row->key == entry.key ? 1 : 0;
    if (--budget == 0) return std::nullopt;
  }
  return present;
}

void put_rows(Index& index, EntryViews rows, Tally& tally) {
  while (!rows.empty()) {
    const EntryViews run = ascending_run(rows);
    rows = rows.subspan(run.size());
    if (const std::optional<std::uint64_t> present = count_present(index, run)) {
      index.put_many(run);
      tally.present += *present;
      tally.rows += run.size();
      continue;
    }
    for (const auto& [key, value] : run) {
      tally.present += index.put(key, value) ? 0 : 1;
      ++tally.rows;
    }
  }
}

}  // namespace

void apply(Index& index, std::span<const EntryView> rows, bool erase, Tally& tally) {
  if (!erase) return put_rows(index, rows, tally);
  for (const EntryView& row : rows) {
    tally.present += index.erase(row.key) ? 1 : 0;
    ++tally.rows;
  }
}

}  // namespace shmtree::command
