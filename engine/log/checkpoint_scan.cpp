#include "engine/log/checkpoint_scan.hpp"

#include <optional>
#include <string>
#include <vector>

#include "engine/calls/cursor.hpp"

namespace shmtree::detail {
namespace {

class CheckpointScan {
 public:
  CheckpointScan(LeafEngine& source, SnapshotWriter& writer) : source_(source), writer_(writer) {}

  void run() {
    bounds_.push_back({"", end_of_keys_in({})});
    while (!bounds_.empty()) {
      if (const std::optional<std::string> reached = copy_a_block()) {
        from_ = *reached + '\0';
        bound_prefixes_of(*reached);
      } else {
        leave_prefix();
      }
    }
  }

 private:
  struct Bound {
    std::string prefix;
    std::string end;  ///< No key with the prefix is needed from here on.
  };

  [[nodiscard]] Range rest_under(std::string_view prefix) const {
    return {.from = from_, .to = bounds_.back().end, .prefix = prefix};
  }

  /// The least string above them all.
  [[nodiscard]] std::string end_of_keys_in(const Range& range) const {
    LeafCursor cursor(source_, Window(range, Direction::descending),
                      {.keys_only = true, .limit = 1});
    Deadline deadline(source_.index);
    const std::span<const EntryView> last = cursor.next_batch(deadline);
    return last.empty() ? "" : std::string(last.front().key) + '\0';
  }

  /// Returns the last key that it has copied, or none if it has reached the innermost bound.
  std::optional<std::string> copy_a_block() {
    LeafCursor cursor(source_, Window(rest_under(bounds_.back().prefix), Direction::ascending), {});
    for (std::size_t size = 0;;) {
      Deadline deadline(source_.index);
      const std::span<const EntryView> batch = cursor.next_batch(deadline);
      if (batch.empty()) return std::nullopt;
      for (const EntryView& entry : batch) {
        writer_.append({entry.key, entry.value, cursor.expiry_of(entry)});
        size += entry_sizes_size + entry.key.size() + entry.value.size();
      }
      if (size >= full_block_size) return std::string(batch.back().key);
    }
  }

  void bound_prefixes_of(std::string_view key) {
    while (bounds_.back().prefix.size() < key.size() && from_ < bounds_.back().end) {
      const std::string_view prefix = key.substr(0, bounds_.back().prefix.size() + 1);
      bounds_.push_back({std::string(prefix), end_of_keys_in(rest_under(prefix))});
    }
  }

  void leave_prefix() {
    from_ = Window({.prefix = bounds_.back().prefix}, Direction::ascending).end();
    bounds_.pop_back();
  }

  LeafEngine& source_;
  SnapshotWriter& writer_;
  std::string from_;
  std::vector<Bound> bounds_;  ///< Each prefix is one byte longer than the one before.
};

}  // namespace

void scan_for_checkpoint(LeafEngine& source, SnapshotWriter& writer) {
  CheckpointScan(source, writer).run();
}

}  // namespace shmtree::detail
