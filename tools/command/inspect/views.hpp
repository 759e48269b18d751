// Pages and trees, as text and as Graphviz. Long keys are cut short.
#pragma once

#include <shmtree/admin.hpp>

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "tools/command/inspect/outline.hpp"

namespace shmtree::command {

/// Shows a key or a value as harmless text.
struct Speller {
  bool hex = false;
  std::size_t limit = 0;  ///< In characters.
  bool row_ids = false;   ///< Values of 6 bytes are numbers.

  /// Nothing is the infinite fence.
  [[nodiscard]] std::string operator()(const std::optional<std::string>& bytes) const;
};

/// `threads` puts a process to each latch's owner.
[[nodiscard]] std::string page_text(const PageInfo& page, const Activity& threads, Speller spell);
[[nodiscard]] std::string path_text(std::span<const PageInfo> path, std::string_view key,
                                    Speller spell);
[[nodiscard]] std::string tree_text(const Outline& outline, Speller spell);
[[nodiscard]] std::string tree_graph(const Outline& outline, Speller spell);

}  // namespace shmtree::command
