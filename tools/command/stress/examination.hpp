// The checks that are made while no worker runs. They throw Violation.
#pragma once

#include <shmtree/shmtree.hpp>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// The index must be sound, have its settings, and agree with the ledger.
void examine(Index& index, const Ledger& ledger);

/// Its log must give the same entries, and emptying it must give back every page and every byte.
void empty_and_examine(Index& index, const Ledger& ledger);

}  // namespace shmtree::command
