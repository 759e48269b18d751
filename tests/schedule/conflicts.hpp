// Whether the transactions that met a conflict had cause to.
#pragma once

#include "tests/schedule/history.hpp"

namespace shmtree::testing {

/// A conflict needs another call that overlaps the transaction, and may have changed what it read.
bool has_only_real_conflicts(const History& history);

}  // namespace shmtree::testing
