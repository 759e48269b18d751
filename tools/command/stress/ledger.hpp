// What the workers of a stress run have been told, in shared memory that owes nothing to the index.
//
// 1. A writer stores `attempted` before it calls the index, and `acknowledged` after the call has
//    returned. Each write has the next generation.
// 2. So whoever loads `acknowledged`, reads the key and then loads `attempted` must have seen one
//    of the states from the first to the second.
// 3. The bounds on a key's deadline are stored between those two stores.
// 4. If a writer dies between them, or the host restarts, its journal says which states may hold.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "tools/command/stress/key_state.hpp"
#include "tools/command/stress/workload.hpp"

namespace shmtree::command {

/// The index broke a promise.
class Violation : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct KeyRecord {
  std::atomic<KeyState> acknowledged;
  std::atomic<KeyState> attempted;
  std::atomic<std::int64_t> earliest_expiry;
  std::atomic<std::int64_t> latest_expiry;

  /// For its writer.
  [[nodiscard]] KeyVersion version() const {
    return {acknowledged, earliest_expiry, latest_expiry};
  }
};
static_assert(std::atomic<KeyState>::is_always_lock_free);

struct JournalEntry {
  std::uint64_t number;
  KeyVersion before;
  KeyVersion after;
  bool is_tied;  ///< To the entry before it: both happen, or neither.
};

/// Passes from each process that is killed to the one that takes its place.
struct alignas(64) WorkerRecord {
  std::atomic<std::uint64_t> lives;
  std::atomic<std::uint64_t> operations;
  std::atomic<std::uint64_t> writes;
  std::atomic<std::uint64_t> refusals;       ///< Writes that found the index full.
  std::atomic<std::uint64_t> disk_failures;  ///< Calls that found the disk full, or the log failed.
  std::atomic<std::uint64_t> scans;
  std::atomic<std::uint64_t> log_allowance;  ///< The most that its calls may have logged.

  // How far it has got through its keys.
  std::atomic<std::uint64_t> put_cursor;
  std::atomic<std::uint64_t> erase_cursor;
  std::atomic<std::uint64_t> last_key;

  // Positions in its journal, in ascending order.
  std::atomic<std::uint64_t> durable;
  std::atomic<std::uint64_t> acknowledged;
  std::atomic<std::uint64_t> attempted;

  std::atomic<std::uint64_t> view_audits;
  std::atomic<std::uint64_t> transaction_audits;
  std::atomic<std::uint64_t> branch_audits;
  std::atomic<std::uint64_t> notes;          ///< Sent by a producer.
  std::atomic<std::uint64_t> lapsed_leases;  ///< That a consumer has waited for.

  std::chrono::microseconds turn;    ///< For shm::Slowness, with `pause`.
  std::atomic<std::uint64_t> pause;  ///< In calls of each writer, after each turn. 0: not slow.
  bool is_slow_only_in_long_calls;

  std::atomic<bool> failed;
  std::array<char, 1024> complaint;
};

/// Paths, or for an index in shared memory its name.
struct Places {
  std::string index;
  std::string log = {};
  std::string folder = {};  ///< For the calls that write files of their own.
};

class Ledger {
 public:
  /// What a process is started for.
  enum class Task : std::uint8_t {
    work,
    reopen,  ///< After a restart.
    examine,
    examine_and_empty,
  };

  struct alignas(64) Header {
    Workload workload;
    std::array<std::array<char, 4096>, 3> places;
    std::atomic<Task> task;
    std::atomic<bool> finishing;
    std::atomic<bool> is_rebuilt;      ///< And has not been examined since.
    std::atomic<std::uint64_t> phase;  ///< Even: fill the index. Odd: empty it.
    std::atomic<bool> saw_eviction;    ///< A key was missing before its time.
    std::atomic<bool> has_sent_pieces;
  };

  /// Makes a new one, which goes when this object does.
  Ledger(const Workload& workload, const Places& places);
  /// Opens another process's.
  explicit Ledger(const std::string& name);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;
  ~Ledger();

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] Header& header() const { return *header_; }
  [[nodiscard]] const Workload& workload() const { return header_->workload; }
  [[nodiscard]] Places places() const;
  [[nodiscard]] std::span<WorkerRecord> workers() const { return workers_; }
  [[nodiscard]] KeyRecord& key(std::uint64_t number) const { return keys_[number]; }
  /// A ring.
  [[nodiscard]] std::span<JournalEntry> journal(std::uint64_t writer) const;
  [[nodiscard]] std::uint64_t total_of(std::atomic<std::uint64_t> WorkerRecord::*count) const;

 private:
  void find_parts();

  struct Memory;
  std::unique_ptr<Memory> memory_;
  Header* header_ = nullptr;
  std::span<WorkerRecord> workers_;
  std::span<KeyRecord> keys_;
};

}  // namespace shmtree::command
