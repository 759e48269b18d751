#include "tools/command/stress/boundaries.hpp"

#include <shmtree/shmtree.hpp>

#include <algorithm>

namespace shmtree::command {
namespace {

constexpr std::uint64_t kibibyte = 1024;
constexpr std::uint64_t mebibyte = 1024 * kibibyte;

std::uint64_t units_for(std::uint64_t size, std::uint64_t unit) { return (size + unit - 1) / unit; }

std::uint64_t ring_size(const Options& options) {
  return std::clamp(std::bit_floor(options.max_size / 32), 128 * kibibyte, mebibyte);
}

std::int64_t free_pages_of(const Options& options, bool has_log) {
  constexpr std::uint64_t record = 1536;
  const std::uint64_t node = std::uint64_t{1} << options.node_bits;
  const std::uint64_t threads =
      options.max_threads != 0 ? options.max_threads
                               : std::clamp<std::uint64_t>(options.max_size / 4 / record, 32, 1280);
  const std::uint64_t waiters_rows = units_for(threads, 64) * 2 * kibibyte;
  const std::uint64_t before_pages =
      units_for(4 * kibibyte + threads * record + waiters_rows, 64 * kibibyte) * 64 * kibibyte;
  const std::uint64_t reserve = std::clamp<std::uint64_t>(256 * kibibyte / node, 3, 128);
  const std::uint64_t log = has_log ? units_for(8 * kibibyte + ring_size(options), node) : 0;
  const std::uint64_t taken = before_pages + (3 + reserve + log) * node + 16 * kibibyte;
  return static_cast<std::int64_t>(options.max_size - taken) >> options.node_bits;
}

}  // namespace

Boundaries::Boundaries(const Options& options, bool has_log)
    : page_payload_((std::uint64_t{1} << options.node_bits) - 64),
      free_pages_(free_pages_of(options, has_log)) {
  constexpr std::uint64_t slot = 10;  // With its value's header.
  constexpr std::uint64_t large_value = 20;
  const std::uint64_t room = (std::uint64_t{1} << options.node_bits) - 128;
  const std::uint64_t in_any_leaf = room / 3 - slot;
  const std::uint64_t beside_any =
      room - max_key_size(options.node_bits) - in_any_leaf - 2 * (slot + time_size);
  sizes_ = {
      0,
      256,                        // The undo bytes of a record, which also hold a short journal.
      in_any_leaf - large_value,  // The longest tail.
      in_any_leaf,
      std::min(room / 2 - slot, beside_any),
      page_payload_,
      8191,            // The longest value in a leaf.
      256 * kibibyte,  // A snapshot's block.
      2 * mebibyte,    // A step of growth.
      static_cast<std::uint64_t>(std::max<std::int64_t>(free_pages_, 0)) * page_payload_,
      max_value_size,
  };
  if (has_log) {
    constexpr std::uint64_t piece = largest_log_entry - entry_header - 4;
    constexpr std::uint64_t frame = mebibyte;
    const std::uint64_t ring = ring_size(options);
    const std::uint64_t pieces_in_ring = (ring - 1) / largest_log_entry * piece;
    sizes_.insert(sizes_.end(), {piece, largest_log_entry, ring / 4, ring / 2, pieces_in_ring, ring,
                                 frame, least_between_checkpoints});
  }
  std::ranges::sort(sizes_);
  sizes_.erase(std::unique(sizes_.begin(), sizes_.end()), sizes_.end());
}

std::uint64_t Boundaries::size_near_one(Dice& dice, std::uint64_t key_size,
                                        std::uint64_t most) const {
  const std::uint64_t choice = dice.below(std::ranges::upper_bound(sizes_, most) - sizes_.begin());
  std::uint64_t size = sizes_[choice];
  if (size != 0 && dice.one_in(2)) size *= dice.spread(1, most / size);
  const auto move_by = [&](std::uint64_t distance) {
    size = dice.one_in(2) ? size + distance : size - std::min(size, distance);
  };
  if (choice != 0 && dice.one_in(4)) move_by(sizes_[dice.below(choice)]);
  const std::uint64_t beside = dice.pick<std::uint64_t>({0, key_size, key_size + entry_header});
  size -= std::min(size, beside + (dice.one_in(4) ? time_size : 0));
  move_by(dice.spread(0, 63));
  return std::min<std::uint64_t>(size, max_value_size + 1);
}

}  // namespace shmtree::command
