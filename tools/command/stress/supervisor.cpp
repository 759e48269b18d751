#include "tools/command/stress/supervisor.hpp"

#include <algorithm>
#include <thread>
#include <utility>

namespace shmtree::command {
namespace {

using namespace std::chrono_literals;
using Task = Ledger::Task;

/// Troubles pause once a worker has been stuck for this long.
constexpr auto suspicious_silence = 500ms;
constexpr auto longest_slow_call = 2s;

}  // namespace

Supervisor::Supervisor(const Ledger& ledger, const Faults& faults, Launch launch)
    : ledger_(ledger),
      header_(ledger.header()),
      faults_(faults),
      launch_(std::move(launch)),
      dice_(~ledger.workload().seed) {}

void Supervisor::work(const std::function<bool()>& is_enough,
                      const std::function<void()>& meanwhile, bool crashes) {
  const auto go_on_until = [&](bool may_trouble, const auto& is_over) {
    for (; !is_over(); meanwhile()) tick(may_trouble);
  };
  if (faults_.slow) choose_slowness();
  begin(Task::work, ledger_.workers().size());
  go_on_until(true, [&] { return kills_ == faults_.most_kills || is_enough(); });

  // The calls under way have to end. The others go on beside a slow one for a while, and do not
  // outlive it in a crash, or they would mend what it leaves.
  const Clock::time_point since = now_;
  const auto has_progressed = [&](const Slot& slot) { return slot.progressed_at > since; };
  const auto have_all_progressed = [&] { return std::ranges::all_of(slots_, has_progressed); };
  go_on_until(false, [&] { return have_all_progressed() || now_ > since + longest_slow_call; });
  for (WorkerRecord& record : ledger_.workers()) record.pause = 0;
  if (crashes) {
    go_on_until(false, [&] {
      for (Slot& slot : slots_) {
        if (has_progressed(slot)) kill(slot);
      }
      return have_all_progressed();
    });
  }
  header_.finishing = true;
  go_on_until(false, [&] { return std::ranges::all_of(slots_, &Slot::is_done); });
}

// An examination is one long operation, and is not made to be killed.
void Supervisor::have_done(Task task, std::size_t processes) {
  begin(task, processes);
  hang_after_ =
      5 * launch_.hang_after + 1ms * static_cast<std::int64_t>(ledger_.workload().keys() / 16);
  const Clock::time_point troubles_end_at = task == Task::reopen ? now_ + 100ms : now_;
  while (!std::ranges::all_of(slots_, &Slot::is_done)) tick(now_ < troubles_end_at);
}

// A worker that is always slow seldom gets to the long calls, so most are slow just in those.
// A chore always is, as a job with a low priority would be.
void Supervisor::choose_slowness() {
  const bool only_in_long_calls = !dice_.one_in(3);
  const Workload& workload = ledger_.workload();
  const std::uint64_t slowest = workload.chore ? workload.writers : dice_.below(workload.workers());
  const std::uint64_t odds_of_others = dice_.one_in(3) ? 2 : 0;
  for (std::uint64_t slot = 0; slot < workload.workers(); ++slot) {
    if (slot != slowest && !dice_.one_in(odds_of_others)) continue;
    WorkerRecord& record = ledger_.workers()[slot];
    record.turn = std::chrono::microseconds(dice_.spread(16, 127));
    record.pause = dice_.spread(128, 2047);
    record.is_slow_only_in_long_calls = only_in_long_calls;
  }
}

void Supervisor::begin(Task task, std::size_t processes) {
  header_.task = task;
  header_.finishing = false;
  hang_after_ = launch_.hang_after;
  now_ = Clock::now();
  slots_ = std::vector<Slot>(processes);
  for (Slot& slot : slots_) slot.start_at = slot.progressed_at = now_;
}

void Supervisor::tick(bool may_trouble) {
  const bool stops = faults_.longest_stop > 0ms;
  std::this_thread::sleep_for(may_trouble && (faults_.kill || stops) ? 200us : 1ms);
  now_ = Clock::now();
  is_calm_ = !may_trouble || std::ranges::any_of(slots_, [&](const Slot& slot) {
    return now_ - slot.progressed_at > suspicious_silence;
  });
  for (std::size_t number = 0; number < slots_.size(); ++number) {
    if (now_ >= slots_[number].start_at) start(number);
    if (slots_[number].process) tend(number);
  }
  if (stops && !is_calm_ && now_ >= next_stop_at_) stop_someone();
}

// Most lives end after some work, so that the kill lands in an operation. The rest end by the
// clock, which also catches a process that is attaching, waiting or clearing up after another.
void Supervisor::start(std::size_t number) {
  std::vector<std::string> words = launch_.words;
  words.insert(words.end(), {ledger_.name(), std::to_string(number)});
  Slot& slot = slots_[number];
  slot.process = std::make_unique<shm::ChildProcess>(words, shm::ChildProcess::Streams::inherited,
                                                     launch_.emulator);
  slot.dying = false;
  slot.start_at = slot.resume_at = no_time;
  slot.operations = ledger_.workers()[number].operations;
  slot.kill_at_operation = slot.operations + 1 + dice_.below(faults_.longest_life);
  slot.kill_at =
      dice_.one_in(header_.task == Task::work ? 8 : 2) ? some_time_within(40ms) : no_time;
}

void Supervisor::tend(std::size_t number) {
  Slot& slot = slots_[number];
  const std::uint64_t operations = ledger_.workers()[number].operations;
  if (std::exchange(slot.operations, operations) != operations) slot.progressed_at = now_;
  if (const auto ending = slot.process->try_wait()) return bury(number, *ending);

  if (now_ - slot.progressed_at > hang_after_) {
    throw Violation("hang: " + describe(number) + " has finished no operation for " +
                    std::to_string(hang_after_.count()) + " ms");
  }
  if (now_ >= slot.resume_at) {
    slot.process->resume();
    slot.resume_at = no_time;
  }
  const bool doomed = operations >= slot.kill_at_operation || now_ >= slot.kill_at;
  if (faults_.kill && doomed && !is_calm_ && kills_ != faults_.most_kills) kill(slot);
}

void Supervisor::kill(Slot& slot) {
  slot.start_at = no_time;
  if (!slot.process || std::exchange(slot.dying, true)) return;
  slot.process->kill();
  ++kills_;
}

// A successor clears up after the dead as it attaches. While it is late, the others have to.
void Supervisor::bury(std::size_t number, const shm::ChildProcess::Ending& ending) {
  const WorkerRecord& record = ledger_.workers()[number];
  if (record.failed) throw Violation(describe(number) + ": " + record.complaint.data());
  const bool may_end = header_.finishing || header_.task != Task::work;
  if (!ending.killed && !(may_end && ending.exited && ending.number == 0)) {
    throw Violation(describe(number) +
                    (ending.exited ? " exited with status " : " crashed with signal ") +
                    std::to_string(ending.number));
  }
  slots_[number].process.reset();
  if (ending.killed && !header_.finishing) {
    slots_[number].start_at = dice_.one_in(4) ? some_time_within(40ms) : now_;
  }
}

void Supervisor::stop_someone() {
  next_stop_at_ = some_time_within(2 * faults_.longest_stop);
  Slot& slot = slots_[dice_.below(slots_.size())];
  if (!slot.process || slot.dying || slot.resume_at != no_time) return;
  slot.process->stop();
  slot.resume_at = some_time_within(faults_.longest_stop);
  ++stops_;
}

std::string Supervisor::describe(std::size_t number) const {
  if (header_.task == Task::work) return "worker " + std::to_string(number);
  if (header_.task == Task::reopen) return "the open after a restart";
  return header_.is_rebuilt ? "the examination after a restart" : "the examination";
}

Supervisor::Clock::time_point Supervisor::some_time_within(std::chrono::microseconds limit) {
  return now_ + std::chrono::microseconds(dice_.below(limit.count()));
}

}  // namespace shmtree::command
