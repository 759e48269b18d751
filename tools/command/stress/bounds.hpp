// Watches the sizes of an index and its log beside the workers, through a read-only handle, which
// helps nobody.
//
// 1. The log grows only by what the writers have asked for.
// 2. Once it is past the size at which a checkpoint is due, one is taken: only a kill, or a process
//    that has not ended its call, can put that off.
// 3. The directory has no more than that and a checkpoint, unless a kill or a write in pieces has
//    kept older files.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// The bytes of a log's files.
[[nodiscard]] std::uint64_t directory_size(const LogStatus& log);
/// What the directory may have besides its checkpoint and its frames: zeros, and the small files.
inline constexpr std::uint64_t directory_slack = (1U << 20U) + (64U << 10U);

class Bounds {
 public:
  /// For one round of work.
  explicit Bounds(const Ledger& ledger);

  /// Looks, if it is time. Throws Violation.
  void watch(std::uint64_t kills);

  [[nodiscard]] const Index& index() const { return index_; }

 private:
  /// Since a size was found too large.
  struct Suspicion {
    std::uint64_t kills;
    std::uint64_t writes = 0;
    std::vector<std::uint64_t> operations = {};
    int turns = 0;
  };

  void require_no_more_than_asked(const LogStatus& log);
  [[nodiscard]] std::string excess_of(const LogStatus& log, std::uint64_t kills);
  [[nodiscard]] bool has_lasted(std::uint64_t kills);

  const Ledger& ledger_;
  Index index_;
  std::optional<LogStatus> last_;
  std::uint64_t logged_ = 0;  ///< At least.
  std::uint64_t committed_ = 0;
  std::optional<Suspicion> suspicion_;
  std::chrono::steady_clock::time_point next_look_at_;
};

}  // namespace shmtree::command
