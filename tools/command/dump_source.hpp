// What `dump` reads: the index at one instant if that can be had, and otherwise it says why not.
#pragma once

#include <shmtree/admin.hpp>

#include <cstdint>
#include <optional>
#include <string>

#include "tools/command/arguments.hpp"

namespace shmtree::command {

class DumpSource {
 public:
  explicit DumpSource(const Arguments& arguments);

  [[nodiscard]] const Index& entries() const { return view_ ? *view_ : index_; }
  /// From a little before the instant.
  [[nodiscard]] const Statistics& figures() const { return figures_; }

  /// Call it after the last read. An idle file has no view, and was of one instant only if it has
  /// stayed idle.
  void warn_if_disturbed() const;

 private:
  Index open(const Arguments& arguments);
  void open_view();

  std::optional<std::uint64_t> writes_while_idle_;
  std::string why_no_view_;
  Index index_;
  Statistics figures_;
  std::optional<View> view_;
};

}  // namespace shmtree::command
