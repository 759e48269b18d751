// The plan of a node that is to be built aside, from runs of other nodes' entries.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/node/node.hpp"

namespace shmtree::detail {

/// Refers to the nodes and bytes that it was made from, which must stay as they are.
class Blueprint {
 public:
  /// The live entries of `node` with this one inserted or replaced: the paper's clean-up.
  static Blueprint with_entry(const NodeView& node, Spot spot, std::string_view key,
                              StoredValue value);
  /// The entries before `cut`, under a new fence. It is built with a link to the upper part.
  static Blueprint lower_part(const NodeView& node, std::uint32_t cut, std::string_view fence);
  static Blueprint upper_part(const NodeView& node, std::uint32_t cut);
  static Blueprint merger(const NodeView& left, const NodeView& right);

  [[nodiscard]] std::size_t prefix_size() const { return prefix_size_; }
  /// Keeps the prefix short enough for keys that are expected to follow.
  void limit_prefix(std::size_t size) { prefix_size_ = std::min(prefix_size_, size); }

  /// The bytes that the node needs, which may be more than a page has.
  [[nodiscard]] std::size_t size() const;
  void build(char* page, Page link) const;

 private:
  struct Run {
    const NodeView* node = nullptr;
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
  };
  struct NewEntry {
    std::string_view key;
    StoredValue value;
  };

  Blueprint(Run first, std::optional<NewEntry> middle, Run second, std::string_view fence);
  void choose_prefix();
  [[nodiscard]] std::size_t size_of(Run run) const;

  std::array<Run, 2> runs_;
  std::optional<NewEntry> middle_;
  std::string_view fence_;
  KeyBuffer sample_key_;
  std::size_t prefix_size_ = 0;
};

}  // namespace shmtree::detail
