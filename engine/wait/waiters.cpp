#include "engine/wait/waiters.hpp"

#include <algorithm>
#include <bit>
#include <boost/container/small_vector.hpp>

#include "engine/format/checksum.hpp"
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

constexpr std::uint64_t key_flag = std::uint64_t{1} << 63U;
constexpr std::uint32_t bits_per_word = 64;
constexpr std::uint32_t most_listed = sizeof(Superblock::waiters) * 8;

/// A look costs some microseconds, so this keeps an idle waiter far below 0.1% of a core.
constexpr std::chrono::milliseconds longest_pause{200};

std::size_t size_of(std::uint64_t subject) { return (subject & ~key_flag) >> 32U; }

bool has_bit(Owner owner) { return Attachment::sign_of(owner) - 1 < most_listed; }

std::atomic<std::uint64_t>& word_of(const Attachment& index, Owner owner) {
  return index.superblock().waiters[(Attachment::sign_of(owner) - 1) / bits_per_word];
}
std::uint64_t bit_of(Owner owner) {
  return std::uint64_t{1} << ((Attachment::sign_of(owner) - 1) % bits_per_word);
}

void set_listed(const Attachment& index, Owner owner, bool listed) {
  std::atomic<std::uint64_t>& word = word_of(index, owner);
  listed ? word.fetch_or(bit_of(owner)) : word.fetch_and(~bit_of(owner));
}

/// Calls visit(ThreadRecord&) for each waiter, until it returns true.
template <class Visit>
void find_waiter(const Attachment& index, Visit visit) {
  const std::uint32_t records =
      std::min({index.superblock().highest_record.load(), index.geometry.max_threads, most_listed});
  for (std::uint32_t first = 0; first < records; first += bits_per_word) {
    std::uint64_t bits = index.superblock().waiters[first / bits_per_word].load();
    for (; bits != 0; bits &= bits - 1) {
      const std::uint32_t sign = first + std::countr_zero(bits) + 1;
      if (sign <= records && visit(index.record(static_cast<Owner>(sign)))) return;
    }
  }
}

bool change_state(ThreadRecord& waiter, std::uint32_t from, std::uint32_t to) {
  return waiter.wait_state.load() == from && waiter.wait_state.compare_exchange_strong(from, to);
}

/// Since its subject was read, the thread may have gone on to a wait for another. Only under the
/// claim does it stay the same.
bool try_mark(ThreadRecord& waiter, std::uint64_t subject, Owner writer) {
  const std::uint32_t mark = Attachment::sign_of(writer);
  shm::point("waiter.found");
  for (std::uint32_t seen = waiter.wait_state.load(); is_unmarked(seen);) {
    if (!waiter.wait_state.compare_exchange_strong(seen, claim_flag | mark)) continue;
    const bool is_same = waiter.wait_subject.get() == subject;
    return change_state(waiter, claim_flag | mark, is_same ? mark : is_waiting) && is_same;
  }
  return false;
}

void wake_another(const Attachment& index, std::uint64_t subject) {
  if ((subject & key_flag) != 0) return;
  find_waiter(index, [subject](ThreadRecord& waiter) {
    return waiter.wait_subject.get() == subject && change_state(waiter, is_waiting, is_woken) &&
           shm::wake_all(waiter.wait_state);
  });
}

bool concerns(const Write& write, std::uint64_t subject) {
  const std::size_t size = size_of(subject);
  if ((subject & key_flag) != 0) {
    return size == write.key.size() && subject_for_key(write.key) == Subject{subject};
  }
  return write.value && size <= write.key.size() &&
         subject_for_prefix(write.key.substr(0, size)) == Subject{subject};
}

}  // namespace

Subject subject_for_prefix(std::string_view prefix) {
  prefix = prefix.substr(0, longest_key + 1);
  return Subject{prefix.size() << 32U | crc32c(prefix)};
}

Subject subject_for_key(std::string_view key) {
  return Subject{static_cast<std::uint64_t>(subject_for_prefix(key)) | key_flag};
}

Waiter::Waiter(const Attachment& index, ThreadSlot slot, Subject subject)
    : index_(index),
      slot_(slot),
      listed_(has_bit(slot.owner)),
      pause_(listed_ ? longest_pause : std::chrono::milliseconds(1)) {
  slot.record->wait_subject.set(static_cast<std::uint64_t>(subject));
  slot.record->wait_state = is_waiting;
  if (listed_) set_listed(index, slot.owner, true);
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
  if (limit.given_up() && (slot_.record->wait_subject.get() & key_flag) == 0) return false;
  if (is_unmarked(state.load())) return false;
  state = is_waiting;
  return true;
}

bool is_listed_waiter(const Attachment& index, Owner owner) {
  return has_bit(owner) && (word_of(index, owner).load() & bit_of(owner)) != 0;
}

void mark_waiters(const Attachment& index, Owner writer, std::span<const Write> writes) {
  for (const Write& write : writes) {
    if (write.reaps) continue;
    boost::container::small_vector<std::uint64_t, 4> served;
    bool anyone_waits = false;
    find_waiter(index, [&](ThreadRecord& waiter) {
      if (!is_unmarked(waiter.wait_state.load())) return false;
      anyone_waits = true;
      const std::uint64_t subject = waiter.wait_subject.get();
      if (std::ranges::find(served, subject) == served.end() && concerns(write, subject) &&
          try_mark(waiter, subject, writer) && (subject & key_flag) == 0) {
        served.push_back(subject);
      }
      return false;
    });
    if (!anyone_waits) return;
  }
}

void wake_marked_waiters(const Attachment& index, Owner writer) {
  find_waiter(index, [&](ThreadRecord& waiter) {
    const std::uint64_t subject = waiter.wait_subject.get();
    change_state(waiter, claim_flag | Attachment::sign_of(writer), is_waiting);  // After a death.
    if (change_state(waiter, Attachment::sign_of(writer), is_woken) &&
        !shm::wake_all(waiter.wait_state)) {
      wake_another(index, subject);
    }
    return false;
  });
}

void forget_waiter(const Attachment& index, Owner owner) {
  if (!has_bit(owner)) return;
  ThreadRecord& record = index.record(owner);
  const std::uint32_t state = record.wait_state.exchange(has_left);
  set_listed(index, owner, false);
  if (!is_unmarked(state) && state != has_left) wake_another(index, record.wait_subject.get());
}

}  // namespace shmtree::detail
