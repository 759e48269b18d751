// The sizes and limits that follow from an index's identity.
#pragma once

#include <shmtree/options.hpp>

#include <cstddef>
#include <cstdint>
#include <string>

#include "engine/format/node_layout.hpp"
#include "engine/format/superblock.hpp"

namespace shmtree::detail {

struct Geometry {
  explicit Geometry(const Identity& identity);

  /// Where a page starts in the segment.
  [[nodiscard]] std::uint64_t offset_of(Page page) const {
    return pages_offset + (number(page) << node_bits);
  }
  /// The size of a segment that has this many pages.
  [[nodiscard]] std::uint64_t size_with(std::uint64_t pages) const {
    return offset_of(Page{pages}) + read_slack;
  }
  [[nodiscard]] std::uint64_t pages_within(std::uint64_t size) const {
    return (size - size_with(0)) >> node_bits;
  }
  /// The pages of a new index: page zero, the root, a leaf, and the reserve.
  [[nodiscard]] std::uint64_t first_pages() const { return 3 + reserve_pages; }
  [[nodiscard]] std::uint64_t overflow_pages_for(std::uint64_t value_size) const;
  /// Whether any leaf can take such an entry whole.
  [[nodiscard]] bool fits_in_leaf(std::size_t key_size, std::size_t value_size) const {
    return value_size <= longest_inline_value && key_size + value_size <= max_entry;
  }

  /// The pages that an index sets aside once it has a log: a control block, and then a buffer.
  static constexpr std::uint64_t log_control_size = 8192;
  [[nodiscard]] std::uint64_t log_buffer_size() const;
  [[nodiscard]] std::uint64_t log_page_count() const {
    return (log_control_size + log_buffer_size() + node_size - 1) >> node_bits;
  }

  std::uint32_t node_bits;
  std::uint32_t node_size;
  std::uint32_t max_entry;  ///< Key and value together, such that any three fit in a node.
  std::uint32_t max_key;
  /// From format 2 on, a leaf takes an entry up to this size, if it can have a neighbour there.
  std::uint32_t max_leaf_entry;
  std::uint32_t max_threads;
  bool has_format_3;
  std::uint64_t waiter_rows_offset;
  std::uint64_t pages_offset;
  /// Pages that new keys and values may not use, so that a full index can still change its shape.
  std::uint64_t reserve_pages;
  std::uint64_t max_size;
  std::uint64_t max_pages;
};

/// The identity of a new index. Throws if the options describe none.
Identity identity_for(const Options& options, std::uint32_t format = Identity::current_format);

/// What a limit of 0 threads stands for.
std::uint32_t default_threads_for(std::uint64_t max_size);

[[nodiscard]] bool is_sound(const Identity& identity);
/// Throws unless this library can use an index with this identity.
void check_identity(const Identity& identity, const std::string& name);

}  // namespace shmtree::detail
