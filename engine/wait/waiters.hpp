// Threads that wait for a key, and the writers that wake them.
//
// 1. A waiter names its subject in its record, lists itself in the table, and only then looks at
//    the index. A writer hides its leaf and only then looks at the table. So one sees the other.
// 2. A writer marks waiters while it holds the leaf, and wakes them once it has let go. If it dies
//    between the two, its recovery wakes them.
// 3. A write wakes every waiter for its key, and one for each prefix of it. A wake-up that finds
//    nobody asleep, or that its waiter has no use for, passes to the next with the same subject.
// 4. A waiter also looks again now and then by itself, so no death can keep it asleep.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/attachment/deadline.hpp"
#include "engine/attachment/thread_registry.hpp"
#include "engine/wait/table.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

/// A thread's time as a waiter, in which it may only read. Some threads cannot be woken, and only
/// look again sooner: those of read-only handles, and those whose record has no bit.
class Waiter {
 public:
  enum class For : std::uint8_t { key, prefix };

  Waiter(const Attachment& index, ThreadSlot slot, For kind, std::string_view bytes);
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter();

  /// Sleeps until it is woken or it is time to look again, and at the latest until `until`.
  /// Returns whether it has been woken since the last time.
  bool sleep(Deadline& limit, WallTime until);

 private:
  const Attachment& index_;
  const ThreadSlot slot_;
  const bool listed_;
  std::chrono::milliseconds pause_;
};

bool is_listed_waiter(const Attachment& index, Owner owner);
/// Within the change that has made these writes. Returns a bit for each waiter that it has marked,
/// which every 64th record shares.
std::uint64_t mark_waiters(const Attachment& index, Owner writer, std::span<const Write> writes);
void wake_marked_waiters(const Attachment& index, Owner writer, std::uint64_t marked = ~0ULL);
/// For a thread that has died.
void forget_waiter(const Attachment& index, Owner owner);

}  // namespace shmtree::detail
