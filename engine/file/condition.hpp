// What state a file is in, as a handle that arrives finds it.
#pragma once

#include <cstdint>
#include <string>

#include "engine/attachment/attachment.hpp"
#include "engine/file/latch_table_manager.hpp"

namespace shmtree::detail {

/// The groups of signs of life that handles on a file join.
enum Group : std::uint32_t {
  writers,
  latching_in_pages,  ///< The mapped store and the pool store, to read or to write.
  latching_in_table,  ///< The plain store.
};

/// Whether any thread, living or dead, is in the middle of a write.
bool has_unfinished_work(const Attachment& index);

/// Why the file cannot be trusted unchecked, or nothing.
std::string why_unclean(const Attachment& index, const LatchTableManager& tables);

void refuse_if_unclean(const Attachment& index, const LatchTableManager& tables);
/// Throws if living handles keep their latches elsewhere than this one would.
void refuse_other_stores(const Attachment& index);
/// Throws if dead threads have left latches elsewhere than this handle would look.
void refuse_work_of_other_stores(const Attachment& index);

}  // namespace shmtree::detail
