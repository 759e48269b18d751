#include "tools/command/stress/queue_worker.hpp"

#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

constexpr std::chrono::milliseconds lease_time(10);
/// How soon a sleeper sees that the run is over.
constexpr std::chrono::milliseconds longest_sleep(150);

}  // namespace

QueueWorker::QueueWorker(Index& index, const Ledger& ledger, std::uint64_t slot)
    : index_(index),
      ledger_(ledger),
      queue_(ledger),
      slot_(slot),
      record_(ledger.workers()[slot]),
      signature_(std::to_string(slot) + "." + std::to_string(record_.lives++)) {}

void QueueWorker::run() {
  const std::uint64_t producers = ledger_.workload().writers;
  while (!ledger_.header().finishing) {
    if (slot_ < producers) {
      produce();
    } else if (!((slot_ - producers) % 2 == 0 ? do_a_job() : pop_a_note())) {
      continue;
    }
    ++record_.operations;
  }
}

void QueueWorker::produce() {
  const Message job = index_.transact(
      [&](Transaction& transaction) { return queue_.offer_job(transaction, slot_); });
  record_.writes = job.serial;
  const Entry note = queue_.entry_of(Queue::notes, {slot_, ++record_.notes});
  index_.put(note.key, note.value);
  await_taking(queue_.entry_of(Queue::jobs, job));
  await_taking(note);
}

void QueueWorker::await_taking(const Entry& entry) const {
  while (!index_.wait_while(entry.key, entry.value, longest_sleep) && !ledger_.header().finishing) {
  }
}

// The lease only keeps others away. It is the transaction that lets no job be done twice.
bool QueueWorker::do_a_job() {
  if (!index_.wait_for_entry(Queue::jobs, longest_sleep)) return false;
  const std::optional<Entry> job = index_.ceiling(Queue::jobs);
  if (!job || !job->key.starts_with(Queue::jobs)) return true;
  const std::string lease = "lease/" + job->key;
  if (index_.put_if_absent_with_ttl(lease, signature_, lease_time)) {
    index_.transact([&](Transaction& transaction) {
      queue_.complete(transaction, *job);
      transaction.erase_if_equal(lease, signature_);
    });
  } else if (const std::optional<std::string> holder = index_.get(lease)) {
    if (!index_.wait_while(lease, holder, longest_sleep) && index_.get(lease) == holder) {
      throw Violation("key " + formats::cited(lease) + " is still there long after its time");
    }
    if (index_.contains(job->key)) ++record_.lapsed_leases;
  }
  return true;
}

bool QueueWorker::pop_a_note() {
  const std::optional<Entry> note = index_.wait_pop_first(Queue::notes, longest_sleep);
  if (!note) return false;
  const auto [producer, serial] = queue_.message_in(Queue::notes, *note);
  const Workload& workload = ledger_.workload();
  KeyRecord& popped = ledger_.key(workload.number_of(producer, serial % workload.keys_per_writer));
  const KeyState state = {.generation = serial & UINT32_MAX};
  if (popped.acknowledged.exchange(state) != state) return true;
  throw Violation("note " + formats::cited(note->key) + " has been popped twice");
}

}  // namespace shmtree::command
