// A progress bar on standard error, if that is a terminal and the work takes a while.
#pragma once

#include <cstdint>
#include <optional>

#include "tools/command/quantities.hpp"

namespace shmtree::command {

class Progress {
 public:
  /// Without a `total` there is no bar, only the count of rows.
  Progress(bool wanted, std::optional<std::uint64_t> total);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  /// `done` is in the units of the total.
  void show(std::uint64_t done, std::uint64_t rows);
  /// Makes way for a message.
  void clear();

 private:
  std::size_t columns_ = 0;  // 0: never shown.
  std::optional<std::uint64_t> total_;
  Stopwatch stopwatch_;
  double drawn_at_ = 0;
  bool visible_ = false;
};

}  // namespace shmtree::command
