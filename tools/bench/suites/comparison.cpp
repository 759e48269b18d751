// Runs workloads on several peers, and records their rates and latencies.
#include <iostream>
#include <map>

#include "harness/trial.hpp"
#include "report/report.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

void add_latencies(Readings& readings, const std::string& calls,
                   const std::vector<Nanoseconds>& samples) {
  for (const auto& [name, share] :
       {std::pair(", median", 0.5), {", 99%", 0.99}, {", 99.9%", 0.999}}) {
    // With fewer samples, the percentile is merely the greatest.
    if (ratio(samples.size(), 1) < 1 / (1 - share)) return;
    readings.push_back({calls + name, "µs", ratio(percentile(samples, share), 1e3), "latency"});
  }
}

class Comparison {
 public:
  Comparison(Contest& contest, const Shape& shape, const Setup& setup)
      : contest_(contest),
        settings_(contest.settings),
        keys_(shape.keys, shape.count),
        few_keys_(shape.keys, std::min(shape.count, few_calls)),
        shape_{shape.keys, keys_.size(), shape.value_size, shape.processes},
        scale_(std::max<std::uint64_t>(shape.count / settings_.count, 1)),
        setup_(setup) {}

  void run(const Names& peers, const Names& workloads) {
    std::cerr << contest_.suite << ": " << in_words(shape_) << '\n';
    const unsigned rounds = workloads == Names{"bytes"} ? 1 : settings_.repeats;
    for (unsigned round = 0; round < rounds; ++round) {
      for (const Workload& workload : all_workloads()) {
        if (std::ranges::count(workloads, workload.name) == 0 || !suits(workload)) continue;
        contest_.play_round(round, shape_, peers, [&](const std::string& name) {
          const Peer& peer = named(all_peers(), name);
          return suits(workload, peer) ? take_turn(workload, peer) : Readings{};
        });
        scripts_.clear();
      }
      subjects_.clear();
    }
  }

 private:
  [[nodiscard]] bool suits(const Workload& workload) const {
    return (!workload.one_process || shape_.processes == 1) &&
           (!workload.ascending_only || shape_.keys == "ascending");
  }
  [[nodiscard]] bool suits(const Workload& workload, const Peer& peer) const {
    if (peer.sharing == Sharing::gets) return workload.name == "get";
    return peer.sharing == Sharing::full || shape_.processes == 1;
  }

  Readings take_turn(const Workload& workload, const Peer& peer) {
    const KeySet& keys = peer.is_slow ? few_keys_ : keys_;
    if (workload.starts_empty) subjects_.erase(peer.name);
    Subject& subject =
        subjects_.try_emplace(peer.name, peer, keys, shape_.value_size, contest_.scratch, setup_)
            .first->second;
    const std::string name(workload.name);
    if (name == "bytes") {
      subject.fill();
      const auto session = subject.attach();
      subject.audit(*session);
      return {{name, "for each key", ratio(session->bytes_in_use(), keys.size()), "bytes"}};
    }

    std::vector<Script>& scripts = scripts_[&keys];
    if (scripts.empty()) {
      scripts = write_scripts(workload, keys, shape_.processes, settings_.operations * scale_);
    }
    const bool is_mix = workload.passes == 0;
    const double cap = is_mix ? settings_.seconds : settings_.pass_seconds * workload.passes;
    const Outcome outcome = run_trial(subject, workload, scripts, cap * ratio(scale_, 1));
    Readings readings = {rate_of(name, outcome.operations, outcome.seconds)};
    readings[0].capped = outcome.capped && !is_mix;
    add_latencies(readings, name + ": read", outcome.read_latencies);
    add_latencies(readings, name + ": write", outcome.write_latencies);
    return readings;
  }

  Contest& contest_;
  const Settings& settings_;
  const KeySet keys_;
  const KeySet few_keys_;
  const Shape shape_;
  const std::uint64_t scale_;  ///< Multiplies the operations and the time caps.
  const Setup& setup_;
  std::map<std::string, Subject> subjects_;               ///< Of this round.
  std::map<const KeySet*, std::vector<Script>> scripts_;  ///< Of this workload.
};

}  // namespace

void compare(Contest& contest, const Names& peers, const std::vector<Plan>& plans,
             const Setup& setup) {
  const Settings& settings = contest.settings;
  const Names chosen = contest.peers(peers);
  std::vector<Shape> done;
  for (auto [shape, workloads] : plans) {
    if (!lets_through(settings.keys, shape.keys)) continue;
    for (const unsigned processes : either(settings.processes, {shape.processes})) {
      shape.processes = processes;
      if (std::ranges::count(done, shape) != 0) continue;
      done.push_back(shape);
      Comparison(contest, shape, setup).run(chosen, either(settings.workloads, workloads));
    }
  }
}

}  // namespace bench
