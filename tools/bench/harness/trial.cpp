#include "harness/trial.hpp"

#include "harness/processes.hpp"
#include "harness/worker.hpp"

namespace bench {

Trial::Trial(const Workload& workload, const KeySet& keys, unsigned processes,
             std::uint64_t operations)
    : workload_(workload),
      keys_(keys),
      scripts_(write_scripts(workload, keys, processes, operations)) {}

Outcome Trial::run(Subject& subject, double cap_seconds) const {
  const auto cap = static_cast<Nanoseconds>(cap_seconds * 1e9);
  if (!workload_.starts_empty) subject.fill();
  const auto processes = static_cast<unsigned>(scripts_.size());
  const Stamp stamp = subject.next_stamp();
  // No script is longer than the first.
  const std::size_t room = scripts_.front().steps() / workload_.sample_period + 1;
  const Shared<Sample> samples(room * processes);
  const Shared<Progress> progress(processes);
  StartingGate gate(processes);

  const auto work = [&](unsigned number) {
    const auto session = subject.attach();
    Worker worker(*session, keys_, scripts_[number], stamp,
                  samples.items().subspan(number * room, room));
    if (!workload_.starts_empty) {
      worker.map_pages();
      if (number == 0) worker.warm_cache();
    }
    const Nanoseconds start = gate.start();
    progress.items()[number] = worker.run(start, cap, workload_.sample_period);
    gate.finish();
  };
  if (subject.peer().shared) {
    run_in_processes(processes, work);
  } else {
    work(0);
  }

  Outcome outcome;
  std::uint64_t operations = 0;
  Nanoseconds elapsed = 1;
  for (unsigned number = 0; number < processes; ++number) {
    const Progress& done = progress.items()[number];
    operations += done.operations;
    elapsed = std::max(elapsed, done.elapsed);
    outcome.capped = outcome.capped || done.steps < scripts_[number].steps();
    for (const auto& [latency, action] : samples.items().subspan(number * room, done.samples)) {
      (writes(action) ? outcome.write_latencies : outcome.read_latencies).push_back(latency);
    }
    subject.record(scripts_[number], done.steps);
  }
  subject.audit();
  outcome.rate = static_cast<double>(operations) / to_seconds(elapsed);
  return outcome;
}

}  // namespace bench
