// Looking inside an index, checking it and repairing it, while other processes go on.
//
// The functions that only look take no latch, so they answer beside a stopped process and through a
// read-only handle. Beside writers their figures are those of several instants.
#pragma once

#include <shmtree/export.h>
#include <shmtree/shmtree.hpp>

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree {

/// Events since the index was created. Read-only handles are not counted.
struct Counters {
  std::uint64_t gets = 0;
  std::uint64_t puts = 0;
  std::uint64_t erases = 0;
  std::uint64_t scans = 0;
  std::uint64_t latch_waits = 0;
  std::uint64_t cleanups = 0;
  std::uint64_t splits = 0;
  std::uint64_t consolidations = 0;
  std::uint64_t consolidations_across_parents = 0;
  std::uint64_t fence_corrections = 0;
  std::uint64_t root_collapses = 0;
  std::uint64_t left_link_traversals = 0;
  /// Threads that died in the middle of a write, or holding a latch. A program that ends in good
  /// order never raises it, so it is the figure to alert on.
  std::uint64_t recoveries = 0;
  /// Threads whose process ended between calls with its handle open: by a kill, or by _exit().
  std::uint64_t unclosed = 0;
  std::uint64_t commits = 0;
  std::uint64_t conflicts = 0;  ///< Commits that were refused, because a read had changed.
};

struct LevelStatistics {
  std::uint64_t nodes = 0;
  std::uint64_t entries = 0;
  std::uint64_t used_bytes = 0;  ///< Of nodes * node_size; headers count as used.
};

struct Statistics {
  std::uint64_t format_version = 0;
  std::uint64_t node_size = 0;
  std::uint64_t max_key_size = 0;
  std::uint64_t max_threads = 0;
  std::uint64_t keys = 0;
  std::uint64_t height = 0;       ///< Levels, the leaves included. At least 2.
  std::uint64_t nodes_used = 0;   ///< Tree, overflow and views' nodes. 2 in an empty index.
  std::uint64_t nodes_free = 0;   ///< On the free list.
  std::uint64_t empty_nodes = 0;  ///< Leaves without a key, the last one included.
  std::uint64_t overflow_nodes = 0;
  std::uint64_t committed_bytes = 0;
  std::uint64_t max_bytes = 0;
  std::vector<LevelStatistics> levels;  ///< The leaves first.
  Counters counters;
  std::uint64_t hits = 0;  ///< Of the gets.
  std::uint64_t misses = 0;
  std::uint64_t expirations = 0;  ///< Expired keys whose room has been taken back.
  std::uint64_t evictions = 0;
  std::uint64_t expired_keys = 0;  ///< Those that still take room. They are not among `keys`.
  std::array<std::uint64_t, 3> reserved = {};  ///< Room for later figures.
};

/// Visits every node of the tree.
[[nodiscard]] SHMTREE_API Statistics statistics(const Index& index);

enum class LatchMode : std::uint8_t {
  access_intent,
  node_delete,
  read_lock,
  write_lock,
  parent_modification,
};

/// "AccessIntent", "NodeDelete", "ReadLock", "WriteLock" or "ParentModification".
[[nodiscard]] SHMTREE_API const char* to_string(LatchMode mode) noexcept;

struct LatchUse {
  std::uint64_t page = 0;  ///< The WriteLock of page 0 guards allocation.
  LatchMode mode = LatchMode::read_lock;
};

struct Contention {
  std::uint64_t page = 0;
  std::uint64_t waits = 0;
};

/// A thread that has used the index and has not left it.
struct Participant {
  std::uint32_t record = 0;      ///< The number with which it signs latches.
  std::uint64_t process_id = 0;  ///< As seen in its own PID namespace. For people only.
  std::uint64_t thread_id = 0;
  bool alive = false;  ///< A stopped process is alive.
  std::vector<LatchUse> holds;
  std::optional<LatchUse> awaits;
  Counters counters;  ///< Of the record, over all its owners: rates come from differences.
};

struct Activity {
  std::vector<Participant> participants;
  Counters counters;
  std::vector<Contention> contended;  ///< Where threads have waited lately, most waits first.
};

/// Reads only the thread records, so it is cheap at any size of index.
[[nodiscard]] SHMTREE_API Activity activity(const Index& index);

struct ViewInfo {
  std::uint64_t process_id = 0;  ///< As seen in its own PID namespace. For people only.
  bool alive = false;            ///< If not, its room is about to come back.
  std::chrono::milliseconds age{};
  std::uint64_t bytes = 0;  ///< The old pages and dropped values that are kept for it.
  std::array<std::uint64_t, 4> reserved = {};  ///< Room for later figures.
};

/// The open views of all processes, the oldest first. It is cheap at any size of index.
[[nodiscard]] SHMTREE_API std::vector<ViewInfo> views(const Index& index);
/// The bytes that all views together may keep, past which the oldest expires. 0, as at first, is no
/// limit but the index's own. It is stored in the index.
[[nodiscard]] SHMTREE_API std::uint64_t view_limit(const Index& index);
SHMTREE_API void set_view_limit(Index& index, std::uint64_t bytes);

/// See Options::evict. It is stored in the index.
[[nodiscard]] SHMTREE_API bool evicts(const Index& index);
SHMTREE_API void set_eviction(Index& index, bool evict);

/// Gives an index a log while others go on, or changes the durability of the one that it has there.
SHMTREE_API void add_log(Index& index, std::string_view directory,
                         Durability durability = Durability::write);

struct LogStatus {
  std::string directory;
  /// The log there is another index's: this one is a copy, or the directory has been used again.
  bool foreign = false;
  Durability durability = Durability::write;
  std::uint64_t log_bytes = 0;      ///< Since the last checkpoint.
  std::uint64_t pending_bytes = 0;  ///< Of writes that a restart could still lose.
  std::uint64_t checkpoint_bytes = 0;
  std::optional<std::chrono::sys_time<std::chrono::milliseconds>> last_checkpoint;
  std::string failure;                         ///< Empty unless the log has failed.
  std::array<std::uint64_t, 4> reserved = {};  ///< Room for later figures.
};

/// None if the index has no log.
[[nodiscard]] SHMTREE_API std::optional<LogStatus> log_status(const Index& index);

/// Checkpoints that processes of release 1.1.0 take, or fail to take, do not show here.
struct CheckpointStatus {
  // The thread that is taking one now, as in Participant. All 0 if there is none.
  std::uint32_t record = 0;
  std::uint64_t process_id = 0;
  std::chrono::milliseconds age{};

  /// Why the last one failed. Empty once one has succeeded. Until then the log only grows.
  std::string failure;
  std::optional<std::chrono::sys_time<std::chrono::milliseconds>> failure_time;
  std::array<std::uint64_t, 8> reserved = {};  ///< Room for later figures.
};

/// Empty if the index has no log.
[[nodiscard]] SHMTREE_API CheckpointStatus checkpoint_status(const Index& index);

/// Takes an index of format 1 to format 2, which release 1.0.0 cannot use. The first use of
/// anything that it would misunderstand does that by itself. Throws ErrorCode::busy if a process of
/// that release is attached.
SHMTREE_API void upgrade(Index& index);

struct LatchState {
  std::uint32_t word = 0;
  std::uint32_t owner = 0;  ///< The record that holds it exclusively, or 0.
  std::uint32_t sharers = 0;
  bool sleepers = false;
};

enum class PageKind : std::uint8_t { allocator, branch, leaf, deleted, overflow, free, log };

struct SlotInfo {
  std::optional<std::string> key;  ///< None: the infinite fence that ends a level.
  std::string value;               ///< In a leaf, unless the value is in overflow pages.
  std::uint64_t value_size = 0;
  std::uint64_t page = 0;  ///< A branch's child, a large value's first overflow page, or 0.
  bool deleted = false;
};

struct PageInfo {
  std::uint64_t page = 0;
  PageKind kind = PageKind::free;
  bool stable = true;  ///< False if a writer was in the middle of it, so the rest may be torn.
  std::uint64_t version = 0;
  LatchState access;  ///< AccessIntent and NodeDelete.
  LatchState lock;    ///< ReadLock and WriteLock.
  LatchState parent;  ///< ParentModification.
  unsigned level = 0;
  std::uint64_t link = 0;  ///< The right sibling; the left one if deleted; else the next in chain.
  std::uint64_t used_bytes = 0;
  std::string prefix;
  std::optional<std::string> fence;  ///< The greatest key that belongs here. None: infinite.
  std::vector<SlotInfo> slots;       ///< With whole keys.
};

inline constexpr std::uint64_t root_page = 1;

/// Throws ErrorCode::invalid_argument for a page that has never been allocated.
[[nodiscard]] SHMTREE_API PageInfo inspect_page(const Index& index, std::uint64_t page);
/// The pages that a search for `key` visits, from the root to the leaf.
[[nodiscard]] SHMTREE_API std::vector<PageInfo> inspect_path(const Index& index,
                                                             std::string_view key);

struct Damage {
  std::uint64_t page = 0;
  std::string invariant;  ///< What should hold there and does not.
};

struct CheckReport {
  /// Nobody wrote during the check, so it also proved that each page is either reachable or free,
  /// that every node is posted, and that only the last leaf is empty.
  bool strict = false;
  bool unclean = false;  ///< The file was being written when its host went down.
  std::uint64_t nodes = 0;
  std::uint64_t keys = 0;
  std::vector<Damage> damage;  ///< Empty if the index is sound.
};

/// Checks every invariant that can be checked beside whatever writers there are.
[[nodiscard]] SHMTREE_API CheckReport check(const Index& index);
/// The same by name. It also reports on an index that open() refuses as corrupt or unclean, without
/// changing it. One that has a log is rebuilt, as by open().
[[nodiscard]] SHMTREE_API CheckReport check(std::string_view name, const Options& options = {});

/// Finishes or undoes the work of every dead thread now, and returns how many there were. This
/// also happens by itself, on attaching, growing and syncing, and when a dead thread is in the way.
SHMTREE_API std::uint64_t recover(Index& index);

/// Lets an unclean file be opened again if check() finds no damage in it, and returns the report.
/// After a failed sync it replaces the file with a copy, which needs the file to have no writer.
SHMTREE_API CheckReport accept_unclean(std::string_view name);

struct SalvageReport {
  std::uint64_t keys = 0;
  std::uint64_t unreadable_pages = 0;
};

/// Copies the readable entries of a damaged or unclean index into a new one made with `options`.
/// The old one is not changed. The new one gets its owner and group, and its settings where those
/// of `options` are 0, as in `kept_settings`.
SHMTREE_API SalvageReport salvage(std::string_view name, std::string_view new_name,
                                  const Options& options = {});

struct LogSalvageReport {
  std::uint64_t keys = 0;
  std::string damage;  ///< Where the reading stopped. Empty if the log is sound.
};

/// Makes an index of what a damaged log has before the damage. The log is not changed. The new
/// index gets the old one's mode and node size where those of `options` are 0.
SHMTREE_API LogSalvageReport salvage_log(std::string_view directory, std::string_view new_name,
                                         const Options& options = {});

}  // namespace shmtree
