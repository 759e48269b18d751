// One process of a stress run on keys. It may be killed at any instruction, and keeps its place in
// the ledger.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <optional>

#include "tools/command/stress/writer.hpp"

namespace shmtree::command {

struct Call;

/// The first workers write, and the rest only read. The calls use its members.
struct Worker {
  Worker(Index& opened, const Ledger& shared, std::uint64_t number);

  /// Until the ledger says to finish, or a call says to leave. Closes the handle. Throws Violation.
  void run();
  /// Makes its next write, if it has one.
  bool write();
  /// Draws by the workload's weights.
  [[nodiscard]] const Call& some_call(Effect effect, bool on_one_key = false);
  /// For a sync or a checkpoint, which makes the earlier writes of all processes durable.
  void make_durable(void (Index::*call)());

  Index& index;
  const Ledger& ledger;
  const Workload& workload;
  std::uint64_t slot;
  WorkerRecord& record;
  Dice dice;
  std::optional<Writer> writer;
  bool is_leaving = false;
};

}  // namespace shmtree::command
