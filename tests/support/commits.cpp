#include "tests/support/commits.hpp"

#include <cstdint>

namespace shmtree::testing {

using namespace detail;

std::optional<TaskKind> stage_of_commit(const ThreadRecord& record) {
  const TaskKind kind = record.tasks[0].kind.get();
  if (record.task_count.get() == 0 || kind < TaskKind::commit_begun) return std::nullopt;
  return kind;
}

bool is_splitting_many_ways(const SmallIndex& small, Owner committer) {
  const Attachment& index = small.attachment();
  if (stage_of_commit(index.record(committer)) != TaskKind::commit_decided) return false;
  // It has ParentModification on both kinds, and a WriteLock only on the old ones.
  int new_less_old = 0;
  for (std::uint64_t page = 1; page < index.allocator().frontier.get(); ++page) {
    const auto& control = *reinterpret_cast<const PageControl*>(small.page(page));
    if (control.parent.owner() != committer) continue;
    new_less_old += control.lock.owner() == committer ? -1 : 1;
  }
  return new_less_old > 0;
}

}  // namespace shmtree::testing
