// What is left of a range as it is worked through, a leaf at a time and from either end.
//
// A window remembers keys, never pages, so it does not matter how keys move between its steps.
#pragma once

#include <shmtree/scan.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/node/view.hpp"

namespace shmtree::detail {

enum class Direction : std::uint8_t { ascending, descending };

/// The part of one leaf that is in a window. It may have been read from a torn leaf.
struct Slice {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
  /// Ascending: the leaf's fence. Descending: the search's `low`, which is empty at the first leaf.
  KeyBuffer border;
};

class Window {
 public:
  Window(const Range& range, Direction direction);
  /// The keys that are not above `key`, descending.
  static Window down_from(std::string_view key);

  [[nodiscard]] bool descending() const { return direction_ == Direction::descending; }
  [[nodiscard]] bool empty() const { return empty_; }

  [[nodiscard]] std::string_view low() const { return lower_; }
  /// The least string above the window.
  [[nodiscard]] std::string end() const;
  /// The part that comes before this key, in this direction.
  [[nodiscard]] Window before(std::string_view key) const;

  /// The key whose leaf comes next.
  [[nodiscard]] std::string_view probe() const { return descending() ? upper() : lower_; }
  /// Where that search should put its `low`.
  [[nodiscard]] KeyBuffer* low_of(Slice& slice) const {
    return descending() ? &slice.border : nullptr;
  }
  /// `spot` is that of the probe.
  void cut(const NodeView& leaf, Spot spot, Slice& slice) const;
  /// The live slot of the slice that comes first in this direction.
  [[nodiscard]] std::optional<std::uint32_t> first_live(const NodeView& leaf,
                                                        const Slice& slice) const;

  /// Leaves behind the whole of a slice's leaf.
  void pass(const Slice& slice);
  /// Leaves behind this key and those that come before it.
  void pass(std::string_view key);
  /// Leaves behind the keys from `low` up to `end`, if they come next.
  void pass_gap(std::string_view low, std::string_view end);

 private:
  [[nodiscard]] std::string_view upper() const { return upper_ ? *upper_ : above_all_keys(); }
  void check_bounds();

  std::string lower_;  ///< Inclusive.
  std::optional<std::string> upper_;
  bool upper_inclusive_ = false;
  bool empty_ = false;
  Direction direction_;
};

}  // namespace shmtree::detail
