#include "tools/command/load/tally.hpp"

namespace shmtree::command {

void apply(Index& index, std::span<const EntryView> rows, bool erase, Tally& tally) {
  if (!erase) {
    tally.present += rows.size() - index.put_many_and_count(rows);
    tally.rows += rows.size();
    return;
  }
  for (const EntryView& row : rows) {
    tally.present += index.erase(row.key) ? 1 : 0;
    ++tally.rows;
  }
}

}  // namespace shmtree::command
