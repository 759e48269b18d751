#include "tools/command/stress/worker.hpp"

#include <optional>
#include <thread>
#include <vector>

#include "tools/command/stress/calls.hpp"

namespace shmtree::command {
namespace {

constexpr std::chrono::microseconds idle_time(200);

void make_call(Worker& worker, const Call& call) {
  try {
    if (call.on_key == nullptr) return call.run(worker);
    Writer& writer = worker.writer.value();
    writer.perform(Writer::Shape::one_key, [&] {
      Write write(writer, writer.course.take(call.effect, 1).front());
      call.on_key(worker.index, write);
    });
  } catch (const Error& error) {
    throw Error(error.code(), std::string(call.name) + ": " + error.what());
  } catch (const Violation& violation) {
    throw Violation(std::string(call.name) + ": " + violation.what());
  }
}

}  // namespace

Worker::Worker(Index& opened, const Ledger& shared, std::uint64_t number)
    : index(opened),
      ledger(shared),
      workload(ledger.workload()),
      slot(number),
      record(ledger.workers()[slot]),
      dice(scramble(scramble(workload.seed, slot), record.lives++)) {
  if (slot < workload.writers) writer.emplace(ledger, slot, dice);
}

void Worker::run() {
  for (bool has_log_failed = false; !ledger.header().finishing && !is_leaving;
       ++record.operations) {
    try {
      if (std::exchange(has_log_failed, false)) make_durable(&Index::checkpoint);  // As advised.
      if (slot == workload.writers && workload.chore) {
        make_call(*this, calls()[*workload.chore]);
      } else if (dice.one_in(workload.read_odds) || !write()) {
        make_call(*this, some_call(Effect::none));
      }
    } catch (const Error& error) {
      if (!workload.excuses(error)) throw;
      if (error.code() == ErrorCode::timeout) continue;
      has_log_failed = error.code() == ErrorCode::log_failed;
      ++record.disk_failures;
      std::this_thread::sleep_for(idle_time);
    }
  }
  index.close();
  if (writer) writer->note_closed();
}

bool Worker::write() {
  if (!writer) return false;
  if (writer->journal.is_in_doubt()) writer->journal.settle(index);
  if (writer->journal.is_full()) make_durable(&Index::sync);
  const Effect effect = writer->course.next_effect();
  if (effect == Effect::none) {
    std::this_thread::sleep_for(idle_time);
    return false;
  }
  make_call(*this, some_call(effect));
  return true;
}

// Each call in turn takes the choice from the one that has it, by its share of the weight so far.
const Call& Worker::some_call(Effect effect, bool on_one_key) {
  const std::span<const Call> all = calls();
  std::optional<std::size_t> chosen;
  std::uint64_t total = 0;
  for (std::size_t number = 0; number < all.size(); ++number) {
    const Call& call = all[number];
    if (call.effect != effect || (on_one_key && call.on_key == nullptr)) continue;
    const std::uint64_t weight = workload.weights[number];
    total += weight;
    if (!chosen || (weight != 0 && dice.below(total) < weight)) chosen = number;
  }
  return all[chosen.value()];
}

void Worker::make_durable(void (Index::*call)()) {
  std::vector<std::uint64_t> positions;
  for (const WorkerRecord& other : ledger.workers().first(workload.writers)) {
    positions.push_back(other.acknowledged);
  }
  (index.*call)();
  for (std::uint64_t other = 0; other < workload.writers; ++other) {
    Journal(ledger, other).promise(positions[other]);
  }
}

}  // namespace shmtree::command
