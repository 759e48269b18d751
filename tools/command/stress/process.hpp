// What the processes that a Supervisor starts do.
#pragma once

#include <cstdint>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// Does the ledger's task. Whatever goes wrong is left in the slot's record, since an exit status
/// would be lost if this process were killed just then.
void run_process(const Ledger& ledger, std::uint64_t slot);

}  // namespace shmtree::command
