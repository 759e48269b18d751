// Finishing the entry of a writer that has died, or has failed, so that the log and the index
// agree. Each function may be run again from its start.
#pragma once

#include <string_view>

#include "engine/log/log.hpp"
#include "engine/node/view.hpp"
#include "engine/snapshot/entry.hpp"

namespace shmtree::detail {

inline bool has_happened(const Write& write, const NodeView& leaf) {
  const Spot spot = leaf.locate(write.key);
  if (!write.value || !leaf.stores(spot)) return !write.value && !leaf.stores(spot);
  const StoredValue stored = leaf.value(leaf.slot(spot.index));
  return !stored.large() && stored.payload() == *write.value && stored.expiry() == write.expiry;
}

/// It comes before anything that may wait.
inline void release_log_latches(const Attachment& index, ThreadRecord& record, Owner owner) {
  LogControl& control = index.log->control();
  if (control.append_latch.owner() == owner) {
    if (record.log_entry.get() >= control.tail.get()) record.log_entry.set(0);
    control.append_latch.unlock();
  }
  control.flush_latch.unlock_if_owned_by(owner);
}

/// For the leaf that the writer was changing, once it is whole and before it is let go.
inline void settle_entry_by_leaf(const Attachment& index, const ThreadRecord& record, Owner owner,
                                 const NodeView& leaf) {
  const LogBuffer& ring = index.log->buffer();
  const std::optional<EntryHeader> entry = ring.unfinished_entry_of(record, owner);
  if (!entry || entry->evidence != EntryHeader::Evidence::leaf) return;
  std::string_view rest(ring.bytes_at(record.log_entry.get()), entry->size);
  std::size_t kept = 0;
  for (auto write = take_entry(rest); write && has_happened(*write, leaf);
       write = take_entry(rest)) {
    kept = entry->size - rest.size();
  }
  ring.finish(record.log_entry.get(), kept);
}

/// For any other entry, before the writer's chains are freed and its commit is finished.
inline void settle_entry(const Attachment& index, ThreadRecord& record, Owner owner) {
  const LogBuffer& ring = index.log->buffer();
  if (const std::optional<EntryHeader> entry = ring.unfinished_entry_of(record, owner)) {
    const bool has_landed = entry->evidence == EntryHeader::Evidence::incoming_value &&
                            record.chains.incoming.get() == Page::none;
    const bool is_decided = entry->evidence == EntryHeader::Evidence::commit &&
                            record.tasks[0].kind.get() == TaskKind::commit_decided;
    ring.finish(record.log_entry.get(), has_landed || is_decided ? entry->size : 0);
  }
}

/// What will show whether these writes have been made.
inline EntryHeader::Evidence evidence_for(const ThreadRecord& record,
                                          std::span<const Write> writes) {
  if (record.task_count.get() == 1 && record.tasks[0].kind.get() == TaskKind::commit_begun) {
    return EntryHeader::Evidence::commit;
  }
  const bool is_large = writes.front().value && record.chains.incoming.get() != Page::none;
  return is_large ? EntryHeader::Evidence::incoming_value : EntryHeader::Evidence::leaf;
}

}  // namespace shmtree::detail
