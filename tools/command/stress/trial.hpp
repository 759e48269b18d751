// A stress run on one index, from its first write to its last check.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <functional>
#include <vector>

#include "libshm/trouble.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/stress/supervisor.hpp"

namespace shmtree::command {

/// The index must exist, and be empty. The steps throw Violation.
class Trial {
 public:
  /// `disk` has the log, and the index if that is a file. It fills up now and then.
  Trial(const Workload& workload, const Places& places, const Faults& faults, const Launch& launch,
        shm::SmallDisk* disk = nullptr);

  /// See Supervisor::work(). The condition gets a read-only handle.
  void work(const std::function<bool(const Index&)>& is_enough, bool crashes = false);
  void examine();
  /// Does to the index what a restart of the host would, and has it opened and examined.
  void restart();
  /// Examines the index, and leaves it empty.
  void finish();

  [[nodiscard]] const Ledger& ledger() const { return ledger_; }
  [[nodiscard]] std::uint64_t kills() const { return supervisor_.kills(); }
  [[nodiscard]] std::vector<Figure> figures() const;

 private:
  void vary_disk();
  void free_disk();

  Ledger ledger_;
  Supervisor supervisor_;
  shm::SmallDisk* disk_;
  Dice dice_;
  bool is_disk_tight_ = false;
  std::chrono::steady_clock::time_point next_disk_change_at_;
  std::uint64_t restarts_ = 0;
  std::uint64_t recoveries_ = 0;
  std::uint64_t supervisor_audits_ = 0;
};

}  // namespace shmtree::command
