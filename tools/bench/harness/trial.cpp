#include "harness/trial.hpp"

#include <array>

#include "harness/processes.hpp"

namespace bench {
namespace {

struct Sample {
  Nanoseconds latency;
  Action action;
};

struct Progress {
  std::uint64_t steps;
  std::uint64_t operations;
  std::size_t samples;
};

/// Performs a script on a session, and checks each answer. This is the loop that is timed.
class Worker : Pinned {
 public:
  Worker(Session& session, const Subject& subject, const Script& script, Stamp stamp)
      : session_(session),
        keys_(subject.keys),
        reader_(script),
        values_(subject.value_size, stamp) {
    if (!reader_.has_more()) return;
    const Action first = Script::Reader(script).read().first.action;
    buffer_.resize(values_.size() * (first == Action::get_many ? batch_size : 1));
    if (first == Action::load_sorted) lay_out_sorted_entries();
  }

  /// `samples` needs room for one step in each period.
  Progress run(Nanoseconds deadline, unsigned sample_period, std::span<Sample> samples) {
    std::size_t sampled = 0;
    while (reader_.has_more()) {
      const Nanoseconds before = now();
      const Action action = perform_step();
      const Nanoseconds after = now();
      samples[sampled++] = {after - before, action};
      if (after >= deadline) break;
      for (unsigned i = 1; i < sample_period && reader_.has_more(); ++i) perform_step();
    }
    session_.commit();
    const std::uint64_t steps = reader_.steps_read();
    return {steps, steps + whole_passes_ * (keys_.size() - 1), sampled};
  }

 private:
  void lay_out_sorted_entries() {
    const std::size_t size = values_.size();
    buffer_.resize(size * keys_.size());
    for (KeyId id = 0; id < keys_.size(); ++id) {
      values_.of(id, keys_[id]).copy(&buffer_[id * size], size);
      sorted_entries_.push_back({keys_[id].data(), keys_[id].size(), &buffer_[id * size], size});
    }
  }

  Action perform_step() {
    const auto [step, key] = reader_.read();
    const auto serial = static_cast<std::uint8_t>(reader_.steps_read());
    switch (step.action) {
      case Action::get: get(step.id, key); break;
      case Action::get_many: get_many(step.id, key); break;
      case Action::scan: scan(step.id, key, step.scan_length); break;
      case Action::get_and_put: get(step.id, key); [[fallthrough]];
      case Action::put: session_.put(key, values_.of(step.id, key, serial)); break;
      case Action::erase: expect(session_.erase(key), "an erase missed its key"); break;
      case Action::scan_all:
        scan(0, {}, no_limit);
        ++whole_passes_;
        break;
      case Action::load_sorted:
        session_.load_sorted(sorted_entries_);
        ++whole_passes_;
        break;
    }
    return step.action;
  }

  void get(KeyId id, std::string_view key) { values_.check(id, key, session_.get(key, buffer_)); }

  void get_many(KeyId first_id, std::string_view first_key) {
    std::array<KeyId, batch_size> ids;
    std::array<shmtree_lookup, batch_size> lookups;
    std::size_t count = 0;
    const auto ask = [&](KeyId id, std::string_view key) {
      const std::size_t room = values_.size();
      lookups[count] = {key.data(), key.size(), &buffer_[count * room], room, 0, SHMTREE_OK};
      ids[count++] = id;
    };
    ask(first_id, first_key);
    while (count < batch_size && reader_.has_more()) {
      const auto [step, key] = reader_.read();
      ask(step.id, key);
    }
    session_.get_many({lookups.data(), count});
    for (std::size_t i = 0; i < count; ++i) {
      values_.check(ids[i], as_text(lookups[i].key, lookups[i].key_size),
                    as_text(lookups[i].buffer, lookups[i].value_size));
    }
  }

  void scan(KeyId id, std::string_view key, std::uint64_t limit) {
    session_.scan(key, limit, {id, keys_.size(), values_.size()}).conclude(limit);
  }

  Session& session_;
  const KeySet& keys_;
  Script::Reader reader_;
  Values values_;
  std::string buffer_;
  std::vector<shmtree_entry> sorted_entries_;
  std::uint64_t whole_passes_ = 0;  ///< Steps that stand for an operation on every key.
};

}  // namespace

Outcome run_trial(Subject& subject, const Workload& workload, const std::vector<Script>& scripts,
                  double cap_seconds) {
  if (!workload.starts_empty) subject.fill();
  const auto processes = static_cast<unsigned>(scripts.size());
  const Stamp stamp = subject.next_stamp();
  // No script is longer than the first.
  const std::size_t room = scripts.front().steps() / workload.sample_period + 1;
  const Shared<Sample> samples(room * processes);
  const Shared<Progress> progress(processes);
  Stopwatch stopwatch(processes);

  const auto work = [&](unsigned number) {
    const auto session = subject.attach();
    Worker worker(*session, subject, scripts[number], stamp);
    const std::span own_samples = samples.items().subspan(number * room, room);
    std::ranges::fill(own_samples, Sample{});  // Takes their page faults now.
    subject.audit(*session);
    const Nanoseconds deadline = stopwatch.start() + static_cast<Nanoseconds>(cap_seconds * 1e9);
    progress[number] = worker.run(deadline, workload.sample_period, own_samples);
    stopwatch.stop();
  };
  if (subject.peer.sharing == Sharing::none) {
    work(0);
  } else {
    run_in_processes(processes, work);
  }

  Outcome outcome;
  outcome.seconds = stopwatch.seconds();
  bool wrote = false;
  for (unsigned number = 0; number < processes; ++number) {
    const Progress& done = progress[number];
    outcome.operations += done.operations;
    outcome.capped = outcome.capped || done.steps < scripts[number].steps();
    for (const auto& [latency, action] : samples.items().subspan(number * room, done.samples)) {
      (writes(action) ? outcome.write_latencies : outcome.read_latencies).push_back(latency);
    }
    wrote = subject.record(scripts[number], done.steps) || wrote;
  }
  if (wrote) subject.audit(*subject.attach());
  return outcome;
}

}  // namespace bench
