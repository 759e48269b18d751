// The start of a segment. After it come the thread records, the waiters' rows and the pages.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "engine/format/page.hpp"
#include "engine/format/view_slot.hpp"
#include "engine/format/waiter_table.hpp"
#include "libshm/origin.hpp"

namespace shmtree::detail {

/// Written before the segment has a name. Only the format ever changes, from 1 to 2.
struct Identity {
  static constexpr std::array<char, 8> expected_magic = {'s', 'h', 'm', 't', 'r', 'e', 'e', '\n'};
  static constexpr std::uint32_t current_format = 3;
  static constexpr std::uint64_t known_features = 0;

  std::array<char, 8> magic;
  std::uint32_t format_version;
  std::uint32_t node_bits;
  std::uint64_t required_features;  ///< A library that does not know one of these must refuse.
  std::uint64_t optional_features;
  std::uint64_t max_size;
  std::uint32_t max_threads;
  std::array<std::uint32_t, 5> reserved;
};

/// Each view begins an epoch. In format 1, so does each snapshot by release 1.0.0.
struct Epochs {
  shm::Latch snapshot_latch;  ///< Held by the thread that takes such a snapshot.
  /// The last epoch while any view is open, and otherwise 0.
  std::atomic<std::uint32_t> watched;
  Shared<std::uint32_t> last;
  std::atomic<std::uint32_t> spoiled;  ///< The snapshot of this epoch must fail.
};

/// Changed only under the open lock (see engine/file/file_session.hpp), except for `sync_failed`.
/// All zero in shared memory.
struct FileState {
  /// 0 if the file is durable and closed, else the digest of the origin in which it is written.
  Shared<std::uint64_t> written_in;
  Shared<std::uint64_t> latch_table;  ///< The stamp of the table beside the file, or 0.
  Shared<std::uint64_t>
      lock_holder;  ///< The process that last held the open lock, for people to read.
  /// 0 if the last writer kept its latches in the pages, 1 if in the table.
  Shared<std::uint32_t> controls_apart;
  Shared<std::uint32_t> ready_for_writers;  ///< 1 once `written_in` is on the disk.
  Shared<std::uint64_t> sync_failed;        ///< 1 if some writes may never reach the disk.
  /// Belongs to the mark if it has that digest. Release 1.0.0 writes only the digest.
  shm::Origin origin;
};

/// Each is switched on at its first use, from format 2 on.
enum class Feature : std::uint32_t { expiry = 1, eviction = 2, waiting = 4, log = 8 };

/// Either of them.
constexpr Feature operator|(Feature a, Feature b) {
  return Feature{static_cast<std::uint32_t>(a) | static_cast<std::uint32_t>(b)};
}

/// Where writers have got to in looking through the pages. Any value is safe.
struct Hands {
  std::atomic<std::uint64_t> paced;      ///< Moves with every write.
  std::atomic<std::uint64_t> on_demand;  ///< Moves when there is no room.
  /// Until then, eviction need not look for expired keys everywhere first.
  std::atomic<std::int64_t> searched_until;
};

struct Superblock {
  static constexpr std::size_t size = 4096;

  Identity identity;
  Epochs epochs;
  /// No record above this one has ever been used.
  std::atomic<std::uint32_t> highest_record;
  std::atomic<std::uint32_t> features;  ///< The Features that writers have to serve.
  FileState file;
  Shared<std::uint64_t> upgrading;   ///< 1 while the format is 2 and some records are not fenced.
  Shared<std::uint64_t> view_limit;  ///< The bytes that views may keep in all, or 0 for no limit.
  /// The first of the log's pages (see engine/log/buffer.hpp), or none. It is set once.
  Shared<Page> log_pages;
  std::array<std::byte, 40> unused;
  Hands hands;
  std::array<std::byte, 264> reserved;
  Awaited awaited;  ///< In format 3.
  /// A bit for each of the first records, set while its thread waits for a key.
  std::array<std::atomic<std::uint64_t>, most_listed_waiters / waiters_per_word> waiters;
  std::array<ViewSlot, max_views> views;
};

/// One move of pages between chains, written out before it is made so that it can be made again.
struct Transfer {
  struct Store {
    Shared<std::uint64_t> offset;  ///< From the start of the segment.
    Shared<std::uint64_t> value;
  };

  Shared<std::uint64_t> store_count;  ///< Above 0 commits the transfer.
  Shared<Page> page;                  ///< The page whose `next` changes, if any.
  Shared<Page> next;
  std::array<Store, 3> stores;
};

/// Page zero. Its WriteLock guards everything here but the two atomics.
struct AllocatorPage {
  PageHeader header;
  Shared<Page> free_list;
  Shared<std::uint64_t> free_count;
  Shared<std::uint64_t> frontier;        ///< Pages from this one on have never been used.
  std::atomic<std::uint64_t> committed;  ///< Pages below this one have memory or disk behind them.
  Transfer transfer;
  Shared<Page> handed_over;  ///< For a snapshot by release 1.0.0.
  /// The value of `committed` from which some thread has set out to grow ahead of need.
  std::atomic<std::uint64_t> growing_from;
};

static_assert(sizeof(Identity) == 64 && sizeof(Superblock) == Superblock::size);
static_assert(offsetof(Superblock, epochs) == 64 && offsetof(Superblock, file) == 88);
static_assert(offsetof(Superblock, upgrading) == 192 && offsetof(Superblock, views) == 1216);
static_assert(offsetof(Superblock, awaited) == 544 && offsetof(Superblock, waiters) == 704);
static_assert(sizeof(FileState) == 104 && offsetof(FileState, controls_apart) == 24);
static_assert(offsetof(AllocatorPage, transfer) == 64 && sizeof(AllocatorPage) == 152);

}  // namespace shmtree::detail
