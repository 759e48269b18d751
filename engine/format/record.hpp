// A thread's record in the segment: all that another thread needs in order to take its place.
//
// 1. Only the thread that has the record's sign of life raised writes to it. That is its own
//    thread, or after a death the thread that has adopted it. Two words are the exception: a waker
//    writes wait_state, and the checkpoint of a failed log clears log_pieces_file.
// 2. A latch is noted here before it is requested, and the note is cleared after its release. For
//    an exclusive latch, the word itself then says whether it is held.
// 3. Every allocated page is in the tree, on the free list, in one of these chains, in a
//    view's chain, or the right page of a task that is to retire it.
// 4. Whatever the record says is still to do can be done again from any point within it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/format/page.hpp"

namespace shmtree::detail {

enum class TaskKind : std::uint8_t {
  release,             ///< Release ParentModification on either page, where it is held.
  post_split,          ///< `left` has been split, and `right` is new.
  post_consolidation,  ///< `left` has absorbed `right`.
  post_fence,          ///< `left` has a lower fence, and `right` is its sibling.
  retire,              ///< Nothing in the tree points to `right`: drain it and free it.
  tidy,                ///< The leaf `left` may be empty or sparse.
  collapse,            ///< The root may have a single child.
  // The stages of a commit.
  commit_begun,
  commit_decided,
  commit_applied,  ///< Its new leaves are still to be posted.
  commit_posted,   ///< Its leaves are still to be tidied.
};

/// A structure change that has been begun and not finished.
struct Task {
  Shared<TaskKind> kind;
  Shared<Level> level;
  Shared<Page> left;

  [[nodiscard]] bool holds_parent_modification() const {
    return kind.get() < TaskKind::tidy || kind.get() == TaskKind::commit_applied;
  }

  // The last word has one of these meanings, by the task's kind.

  /// The other page whose ParentModification the task holds, if any.
  [[nodiscard]] Page right() const { return operand.get(); }
  void set_right(Page page) { operand.set(page); }
  /// For `retire`, once the right page has been drained: that page, as a chain to be freed.
  [[nodiscard]] Shared<Page>& retired() { return operand; }
  /// For `tidy`: the version that the leaf had.
  [[nodiscard]] Version leaf_version() const { return {number(operand.get())}; }
  void set_leaf_version(Version version) { operand.set(Page{version.value}); }

  Shared<Page> operand;
};

/// A node's new contents, built aside. Setting `target` commits it.
struct Publication {
  Shared<Page> target;
  Shared<Page> source;    ///< The new contents; cleared once they have been copied.
  Shared<Page> absorbed;  ///< A node to mark deleted and link to `target`, if any.
  Shared<TaskKind> task;  ///< What the top task turns into; `release` leaves the tasks alone.
};

/// The old bytes of a value that is being overwritten in place. A size above 0 arms it.
struct Undo {
  static constexpr std::size_t capacity = 256;

  Shared<std::uint32_t> size;
  Shared<std::uint32_t> offset;
  std::array<std::byte, capacity> bytes;

  /// Then, in format 2, the old bytes are in the thread's scratch page, as in an overflow page.
  [[nodiscard]] bool is_long() const { return size.get() > capacity; }
};

/// The chains of pages that a thread may have outside the tree. Recovery frees them.
struct Chains {
  Shared<Page> scratch;   ///< Where new contents are built.
  Shared<Page> fresh;     ///< Nodes that the next publication brings into the tree.
  Shared<Page> incoming;  ///< A large value that its leaf may or may not refer to yet.
  Shared<Page> outgoing;  ///< A large value that its leaf may or may not refer to still.
  /// Only release 1.0.0 puts pages here, for its snapshots.
  Shared<Page> handed_over;

  /// In place of such pages, it keeps that release from recovering the record.
  static constexpr Page fence{~std::uint64_t{0}};

  [[nodiscard, gnu::always_inline]] bool any() const {
    return (number(scratch.get()) | number(fresh.get()) | number(incoming.get()) |
            number(outgoing.get())) != 0;
  }
};

/// What a commit has outside its thread's stack. All the pages are none between commits.
struct CommitState {
  Shared<Page> locked;   ///< The leaves whose WriteLocks it holds, the rightmost first.
  Shared<Page> drawn;    ///< New leaves and large values, which the decision gives to the tree.
  Shared<Page> dropped;  ///< Large values that the decision takes from the tree.
  Shared<Page> loans;    ///< The new contents of leaves.
  Shared<Page> journal;  ///< None if the journal is in the bytes of `Undo`.
  Shared<std::uint64_t> journal_size;
};

enum class Event : std::uint8_t {
  get,
  put,
  erase,
  scan,
  latch_wait,
  cleanup,
  split,
  consolidation,
  consolidation_across_parents,
  fence_correction,
  root_collapse,
  left_link_traversal,
  recovery,  ///< The thread died in the middle of a call.
  unclosed,  ///< Its process ended between calls, with the handle open.
  commit,
  conflict,
  // Format 1 had no room for these beside the others.
  miss,
  expiration,
  eviction,
};

enum class RecordState : std::uint16_t {
  vacant,
  taken_by_release_1,  ///< Release 1.0.0 knows only this and `vacant`.
  parked,              ///< Its thread has left it with work to do.
  adopted,             ///< Its thread has died, and that has been counted.
  /// This and every higher value: taken. The value differs from one taking to the next, so a thread
  /// can tell that its record has been taken from it.
  taken,
};

/// The leaf that a thread locked last. It is only ever a guess, and nobody else reads it.
struct RecentLeaf {
  static constexpr std::uint64_t repeated_flag = std::uint64_t{1} << 63U;

  std::uint64_t word;
  Version version;

  [[nodiscard]] Page page() const { return Page{word & ~repeated_flag}; }
  /// Whether it was the one before that too, and so is worth trying first.
  [[nodiscard]] bool repeated() const { return (word & repeated_flag) != 0; }
  void expect_return() { word |= repeated_flag; }
  void note(Page leaf, Version now) {
    word = number(leaf) | (leaf == page() ? repeated_flag : 0);
    version = now;
  }
};

struct alignas(64) ThreadRecord {
  template <class Record>
  static auto& counter(Record& record, Event event) {
    const auto number = static_cast<std::size_t>(event);
    const std::size_t first = record.events.size();
    return number < first ? record.events[number] : record.more_events[number - first];
  }

  // What every write touches comes first.
  std::array<Shared<Page>, 2> write_locks;
  /// Rises with each WriteLock, so that a checker can tell that there was none.
  Shared<std::uint64_t> changes;
  Chains chains;
  Shared<std::uint32_t> task_count;
  Shared<RecordState> state;
  Shared<std::uint16_t> fenced;  ///< 1 makes release 1.0.0 take the record for occupied.
  std::array<Shared<std::uint64_t>, 16> events;

  shm::Announcement access_intent;
  shm::Announcement read_lock;
  Publication publication;

  // For people to read.
  Shared<std::uint64_t> process_id;
  Shared<std::uint64_t> thread_id;
  Shared<Page> awaited_page;
  Shared<std::uint64_t> awaited_mode;          ///< One more than a LatchMode, or 0.
  std::array<Shared<Page>, 10> waited_lately;  ///< A ring, indexed by the count of latch waits.

  Undo undo;
  /// A stack, whose levels rise towards the top: one task per level, above a tidy or a collapse,
  /// and that above a commit.
  std::array<Task, number(Level::highest) + 2> tasks;
  Shared<std::uint64_t> times_taken;
  CommitState commit;
  std::array<Shared<std::uint64_t>, 3> more_events;
  RecentLeaf recent_leaf;
  Shared<std::uint64_t> log_entry;  ///< The position of its latest entry in the log, or 0.
  /// The log's file in which the pieces of its next entry begin, or 0.
  Shared<std::uint32_t> log_pieces_file;
  /// While it waits for a key. See engine/wait/waiters.hpp.
  std::atomic<std::uint32_t> wait_state;
  Shared<std::uint64_t> wait_subject;

  [[nodiscard]] bool occupied() const { return state.get() != RecordState::vacant; }
  /// Whether a death is still to be counted, if its sign of life is down.
  [[nodiscard]] bool has_uncounted_owner() const {
    return state.get() == RecordState::taken_by_release_1 || state.get() >= RecordState::taken;
  }

  void count(Event event, std::uint64_t times = 1) { counter(*this, event).add(times); }
  [[nodiscard]] std::uint64_t count_of(Event event) const { return counter(*this, event).get(); }

  void note_change() { changes.set(changes.get() + 1); }

  [[nodiscard]] Task& top_task() { return tasks[task_count.get() - 1]; }
  void push_release(Level level, Page left, Page right) {
    next_task(TaskKind::release, level, left).set_right(right);
    task_count.set(task_count.get() + 1);
  }
  void push_tidy(Page leaf, Version version) {
    next_task(TaskKind::tidy, Level::leaf, leaf).set_leaf_version(version);
    task_count.set(task_count.get() + 1);
  }
  void push_commit() {
    next_task(TaskKind::commit_begun, Level::leaf, Page::none).set_right(Page::none);
    task_count.set(task_count.get() + 1);
  }
  void pop_task() { task_count.set(task_count.get() - 1); }

  /// Whether it has a task to finish or a page to give back.
  [[nodiscard, gnu::always_inline]] bool has_pending_work() const {
    return task_count.get() != 0 || chains.any();
  }
  /// Whether it is between writes.
  [[nodiscard]] bool idle() const {
    return write_locks[0].get() == Page::none && write_locks[1].get() == Page::none &&
           !has_pending_work();
  }

 private:
  Task& next_task(TaskKind kind, Level level, Page left) {
    Task& task = tasks.at(task_count.get());
    task.kind.set(kind);
    task.level.set(level);
    task.left.set(left);
    return task;
  }
};

static_assert(sizeof(Task) == 24 && sizeof(Publication) == 32 && sizeof(Undo) == 264);
static_assert(offsetof(ThreadRecord, task_count) == 64 && offsetof(ThreadRecord, events) == 72);
static_assert(offsetof(ThreadRecord, publication) == 216 && offsetof(ThreadRecord, undo) == 360);
static_assert(offsetof(ThreadRecord, tasks) == 624 && sizeof(ThreadRecord) == 1536);
static_assert(offsetof(ThreadRecord, commit) == 1424 && sizeof(CommitState) == 48);

}  // namespace shmtree::detail
