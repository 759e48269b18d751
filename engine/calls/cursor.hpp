// The cursor of an index or a view. It copies a batch of entries out of one leaf, and then holds
// nothing.
#pragma once

#include <shmtree/scan.hpp>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/calls/engine.hpp"
#include "engine/calls/read_limit.hpp"
#include "engine/tree/window.hpp"

namespace shmtree::detail {

class LeafCursor final : public Cursor, private LeafReader {
 public:
  LeafCursor(LeafEngine& engine, Window window, const ScanOptions& options);

  std::span<const EntryView> next_batch(Deadline& deadline) override;
  [[nodiscard]] WallTime expiry_of(const EntryView& entry) const override;

 private:
  static constexpr std::size_t max_entries = 256;
  static constexpr std::size_t max_bytes = std::size_t{8} * 1024;

  /// How far read() has got.
  struct Batch {
    std::uint32_t slot;
    std::uint32_t slots_end;
    EntryView* entry;
    const EntryView* entries_end;
    char* out;
  };
  /// What to do at an entry that has a time of expiry. A loop that never judges one makes no call.
  enum class Expiring : std::uint8_t { stop, judge };
  enum class Stop : std::uint8_t { end, large_value, expiring_entry };

  void read(const NodeView& leaf, Spot spot) override;
  template <Expiring expiring>
  Stop fill(const NodeView& shared_leaf, Batch& batch);
  bool read_large_value(Deadline& deadline);

  LeafEngine& engine_;
  Window window_;
  bool keys_only_;
  std::uint64_t wanted_;
  /// Starts small, since many scans stop early without having given a limit.
  std::size_t batch_limit_;
  ReadLimit read_limit_;

  // What read() found.
  Slice slice_;
  std::size_t count_ = 0;
  std::vector<WallTime> expiries_;  ///< By entry, as far as the last one that expires.
  bool slice_done_ = false;
  bool ends_in_large_value_ = false;

  std::string large_value_;
  union {  // Left unset: a short scan should not pay for clearing it.
    std::array<EntryView, max_entries> entries_;
  };
  /// A batch ends once it has passed max_bytes, which one entry may do by this much.
  std::array<char, max_bytes + sizeof(KeyBuffer) + longest_inline_value + copy_block> bytes_;
};

}  // namespace shmtree::detail
