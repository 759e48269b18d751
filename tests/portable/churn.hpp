// The machinery of `shmtree stress`, for builds that have no command.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "tests/support/stores.hpp"
#include "tools/command/stress/trial.hpp"

namespace shmtree::testing {

/// Eight writers that fill and empty a tree of long keys together, under two scanners.
[[nodiscard]] command::Workload churn_workload(const Options& options);

/// A trial on an index of its own.
class Churn {
 public:
  explicit Churn(const command::Workload& workload, const command::Faults& faults = {},
                 Place place = Place::shared_memory);

  /// Throws if the condition has not come true by the deadline.
  void work_until(const std::function<bool(const Index&)>& condition, bool crashes = false);
  [[nodiscard]] std::uint64_t total_of(std::atomic<std::uint64_t> command::WorkerRecord::*count) {
    return trial.ledger().total_of(count);
  }

 private:
  ScratchName name_;
  ScratchName log_{Place::file};

 public:
  const command::Places places;
  command::Trial trial;
};

}  // namespace shmtree::testing
