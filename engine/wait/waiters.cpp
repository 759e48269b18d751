#include "engine/wait/waiters.hpp"

#include <algorithm>
#include <bit>

#include "libshm/clock.hpp"
#include "libshm/sleep.hpp"

namespace shmtree::detail {
namespace {

// A waiter's state. Any other is the number of the writer that has marked it.
constexpr std::uint32_t is_waiting = 0;
constexpr std::uint32_t is_woken = 1U << 16U;
constexpr std::uint32_t has_left = 2U << 16U;
/// With the number of a writer that is about to mark it, or to find that it has another subject.
constexpr std::uint32_t claim_flag = 4U << 16U;

bool is_unmarked(std::uint32_t state) { return state == is_waiting || (state & claim_flag) != 0; }

/// A look costs some microseconds, so this keeps an idle waiter far below 0.1% of a core.
constexpr std::chrono::milliseconds longest_pause{200};

bool change_state(ThreadRecord& waiter, std::uint32_t from, std::uint32_t to) {
  return waiter.wait_state.load() == from && waiter.wait_state.compare_exchange_strong(from, to);
}

/// Since its subject was read, the thread may have gone on to a wait for another. Only under the
/// claim does it stay the same.
bool try_mark(ThreadRecord& waiter, Subject subject, Owner writer) {
  const std::uint32_t mark = Attachment::sign_of(writer);
  shm::point("waiter.found");
  for (std::uint32_t seen = 0; is_unmarked(seen = waiter.wait_state.load());) {
    if (!change_state(waiter, seen, claim_flag | mark)) continue;
    shm::point("waiter.claimed");
    const bool is_same = subject_of(waiter) == subject;
    // Another writer may take the claim over, and then find that it has no use for it.
    if (change_state(waiter, claim_flag | mark, is_same ? mark : is_waiting) || !is_same)
      return is_same;
  }
  return false;
}

void wake_another(const Attachment& index, Subject subject) {
  if (subject.is_key()) return;
  WaiterTable(index).find(subject.rows(), [&](Owner owner) {
    ThreadRecord& waiter = index.record(owner);
    return subject_of(waiter) == subject && change_state(waiter, is_waiting, is_woken) &&
           shm::wake_all(waiter.wait_state);
  });
}

[[gnu::noinline]] bool try_mark_for(const Attachment& index, Owner owner, std::string_view bytes,
                                    bool is_key, Owner writer) {
  shm::point("waiter.visited");
  ThreadRecord& waiter = index.record(owner);
  const Subject subject = subject_of(waiter);
  return subject.size() == bytes.size() && is_unmarked(waiter.wait_state.load()) &&
         subject == Subject::of(index, bytes, is_key) && try_mark(waiter, subject, writer);
}

/// Every waiter for the key, and one for each prefix of it.
[[gnu::noinline]] std::uint64_t mark_waiters_of(const Attachment& index, Owner writer,
                                                const Awaited& awaited, const Write& write) {
  const WaiterTable table(index);
  if (write.reaps || table.is_empty()) return 0;
  std::uint64_t marked = 0;
  const auto mark = [&](std::string_view bytes, bool is_key) __attribute__((always_inline)) {
    table.find(Rows::of(bytes), [&](Owner waiter) {
      if (!try_mark_for(index, waiter, bytes, is_key, writer)) return false;
      marked |= WaiterTable::bit_of(waiter);
      return !is_key;
    });
  };
  const std::string_view key = write.key;
  if (awaited.key_sizes.has(key.size())) mark(key, true);
  for (std::size_t least = 0; write.value && least <= key.size(); least += 64) {
    std::uint64_t bits = awaited.prefix_sizes.words[least / 64];
    for (; bits != 0 && least + std::countr_zero(bits) <= key.size(); bits &= bits - 1) {
      mark({key.data(), least + std::countr_zero(bits)}, false);
    }
  }
  return marked;
}

[[gnu::always_inline]] inline std::uint64_t mark_each(const Attachment& index, Owner writer,
                                                      const Awaited& awaited,
                                                      std::span<const Write> writes) {
  std::uint64_t marked = 0;
  for (const Write& write : writes) {
    if (awaited.first_bytes.has(static_cast<unsigned char>(write.key.front()))) {
      marked |= mark_waiters_of(index, writer, awaited, write);
    }
  }
  return marked;
}

[[gnu::noinline]] std::uint64_t mark_in_format_2(const Attachment& index, Owner writer,
                                                 std::span<const Write> writes) {
  Awaited awaited{};
  WaiterTable(index).gather(awaited);
  return mark_each(index, writer, awaited, writes);
}

}  // namespace

Waiter::Waiter(const Attachment& index, ThreadSlot slot, For kind, std::string_view bytes)
    : index_(index),
      slot_(slot),
      listed_(WaiterTable::can_list(slot.owner)),
      pause_(listed_ ? longest_pause : std::chrono::milliseconds(1)) {
  slot.record->wait_subject.set(Subject::of(index, bytes, kind == For::key).bits);
  slot.record->wait_state = is_waiting;
  if (listed_) WaiterTable(index).list(slot.owner, bytes);
  std::atomic_thread_fence(std::memory_order_seq_cst);
}

Waiter::~Waiter() {
  if (listed_) forget_waiter(index_, slot_.owner);
}

bool Waiter::sleep(Deadline& limit, WallTime until) {
  std::chrono::milliseconds time = pause_;
  if (until != never) time = std::min(time, std::chrono::milliseconds(until - shm::wall_time_ms()));
  pause_ = std::min(2 * pause_, longest_pause);
  shm::point("waiter.sleeps");
  shm::point("wait");
  std::atomic<std::uint32_t>& state = slot_.record->wait_state;
  const std::uint32_t seen = state.load();
  limit.sleep_on(state, is_unmarked(seen) ? seen : is_waiting,
                 std::max(time, decltype(time)::zero()));
  // It will not look again, so its wake-up is to pass to another.
  if (limit.given_up() && !subject_of(*slot_.record).is_key()) return false;
  if (is_unmarked(state.load())) return false;
  state = is_waiting;
  return true;
}

bool is_listed_waiter(const Attachment& index, Owner owner) {
  return WaiterTable::can_list(owner) && WaiterTable(index).is_listed(owner);
}

std::uint64_t mark_waiters(const Attachment& index, Owner writer, std::span<const Write> writes) {
  if (!index.geometry.has_format_3) return mark_in_format_2(index, writer, writes);
  return mark_each(index, writer, index.superblock().awaited, writes);
}

void wake_marked_waiters(const Attachment& index, Owner writer, std::uint64_t marked) {
  const std::uint32_t mark = Attachment::sign_of(writer);
  WaiterTable(index).find(marked, [&](Owner owner) {
    ThreadRecord& waiter = index.record(owner);
    const Subject subject = subject_of(waiter);
    change_state(waiter, claim_flag | mark, is_waiting);  // After a death.
    if (change_state(waiter, mark, is_woken) && !shm::wake_all(waiter.wait_state)) {
      wake_another(index, subject);
    }
    return false;
  });
}

void forget_waiter(const Attachment& index, Owner owner) {
  if (!WaiterTable::can_list(owner)) return;
  ThreadRecord& record = index.record(owner);
  const std::uint32_t state = record.wait_state.exchange(has_left);
  WaiterTable(index).unlist(owner);
  if (!is_unmarked(state) && state != has_left) wake_another(index, subject_of(record));
}

}  // namespace shmtree::detail
