// One process of a stress run. It may be killed at any instruction, and keeps its place in the
// ledger.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <random>

#include "tools/command/stress/auditor.hpp"
#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// The first workers write, and the rest scan.
class Worker {
 public:
  Worker(Index& index, const Ledger& ledger, std::uint64_t slot);

  /// Until the ledger says to finish. Throws Violation.
  void run();

 private:
  void settle();
  void scan();
  void write_next_run();
  void advance_phase(std::uint64_t phase);
  void write_run(std::uint64_t run, bool present);
  void write(std::uint64_t number, bool present);
  bool put(const std::string& key, const std::optional<std::string>& old, const std::string& value);
  bool erase(const std::string& key, const std::optional<std::string>& old);
  std::uint64_t random_below(std::uint64_t limit) { return random_() % limit; }

  Index& index_;
  const Ledger& ledger_;
  const Workload workload_;
  std::uint64_t slot_;
  WorkerRecord& record_;
  std::uint64_t runs_per_phase_;
  Auditor auditor_;
  std::mt19937_64 random_;
};

}  // namespace shmtree::command
