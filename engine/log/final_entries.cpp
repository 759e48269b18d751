#include "engine/log/final_entries.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "engine/log/files.hpp"

namespace shmtree::detail {
namespace {

std::uint64_t memory_for(const std::string& directory) {
  std::uint64_t bytes = 0;
  for (const std::uint32_t number : log_file_numbers(directory)) {
    bytes += shm::Segment::open(log_file_path(directory, number), shm::Access::read_only).size();
  }
  return std::max<std::uint64_t>(bytes / 4, 1U << 20U);
}

/// The last write of each key since the checkpoint, in the order of the keys. Each reading of the
/// log takes as many of the least keys that are left as there is memory for.
class LastWrites {
 public:
  LastWrites(const std::string& directory, const SnapshotHeader& checkpoint,
             const Geometry& geometry)
      : directory_(directory), geometry_(geometry), memory_(memory_for(directory)) {
    replayed.checkpoint = checkpoint;
  }

  /// Visits those not yet visited, up to and including `key`. Returns whether `key` has one.
  bool visit_through(std::string_view key, const WriteVisitor& visit) {
    for (;; writes_.erase(writes_.begin())) {
      if (writes_.empty() && rest_) read_from(*std::exchange(rest_, std::nullopt));
      if (writes_.empty() || writes_.begin()->first > key) return false;
      const auto& [next, last] = *writes_.begin();
      visit({next, last.value, last.expiry});
      if (next == key) break;
    }
    writes_.erase(writes_.begin());
    return true;
  }

  Replayed replayed;

 private:
  struct Last {
    std::optional<std::string> value;
    WallTime expiry = never;
  };
  using Writes = std::map<std::string, Last, std::less<>>;

  static std::uint64_t memory_of(const Writes::value_type& write) {
    constexpr std::uint64_t node_overhead = 64;
    const std::optional<std::string>& value = write.second.value;
    return node_overhead + sizeof write + write.first.size() + (value ? value->size() : 0);
  }

  void read_from(const std::string& least) {
    std::uint64_t used = 0;
    const auto drop = [&](Writes::iterator write) {
      used -= memory_of(*write);
      return writes_.erase(write);
    };
    replayed = read_writes(directory_, replayed.checkpoint, geometry_, [&](const Write& write) {
      if (write.key < least || (rest_ && write.key >= *rest_)) return;
      auto place = writes_.lower_bound(write.key);
      if (place != writes_.end() && place->first == write.key) place = drop(place);
      used += memory_of(*writes_.emplace_hint(
          place, write.key, Last{std::optional<std::string>(write.value), write.expiry}));
      while (used > memory_ && writes_.size() > 1) {
        rest_ = writes_.rbegin()->first;
        drop(std::prev(writes_.end()));
      }
    });
  }

  const std::string& directory_;
  const Geometry& geometry_;
  const std::uint64_t memory_;
  Writes writes_;
  std::optional<std::string> rest_ = "";  ///< The least key that is left for another reading.
};

}  // namespace

Replayed read_final_entries(const std::string& directory, const Geometry& geometry,
                            const WriteVisitor& visit) {
  const WriteVisitor visit_if_present = [&visit, now = shm::wall_time_ms()](const Write& write) {
    if (write.value && write.expiry > now) visit(write);
  };
  SnapshotReader checkpoint = open_checkpoint(directory);
  LastWrites later(directory, checkpoint.header(), geometry);
  checkpoint.read_blocks(geometry, [&](std::span<const Write> entries) {
    for (const Write& entry : entries) {
      if (!later.visit_through(entry.key, visit_if_present)) visit_if_present(entry);
    }
  });
  later.visit_through(above_all_keys(), visit_if_present);
  return later.replayed;
}

}  // namespace shmtree::detail
