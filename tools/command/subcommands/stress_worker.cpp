#include "tools/command/quantities.hpp"
#include "tools/command/stress/process.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

Status run_stress_worker(const Arguments& arguments) {
  const Ledger ledger(arguments.operands()[0]);
  const auto slot = parse_integer<std::uint64_t>(arguments.operands()[1]);
  if (!slot || *slot >= ledger.workers().size()) throw UsageError("the ledger has no such slot");
  run_process(ledger, *slot);
  return Status::done;
}

}  // namespace

Command stress_worker_command() {
  return {
      .name = "internal-stress-worker",
      .operands = "LEDGER SLOT",
      .summary = "Be one process of 'stress'",
      .run = run_stress_worker,
  };
}

}  // namespace shmtree::command
