#include "suites/contest.hpp"

#include <iostream>
#include <map>

#include "harness/clock.hpp"
#include "peers/library.hpp"
#include "report/report.hpp"

namespace bench {
namespace {

bool lets_through(const auto& filter, const auto& choice) {
  return filter.empty() || std::ranges::count(filter, choice) != 0;
}

}  // namespace

Contest::Contest(std::string suite, const Settings& settings, Results& results, Names usual,
                 const Names& others)
    : suite_(std::move(suite)), settings_(settings), results_(results), peers_(std::move(usual)) {
  if (!settings.peers.empty()) {
    peers_.insert(peers_.end(), others.begin(), others.end());
    std::erase_if(peers_, [&](const auto& peer) { return !lets_through(settings.peers, peer); });
    return;
  }
  std::erase_if(peers_, [&](const std::string& peer) {
    const char* const variable = Library::unset_variable(peer);
    if (variable == nullptr) return false;
    std::cerr << suite_ << ": without " << peer << ", as " << variable << " is not set\n";
    return true;
  });
}

Names Contest::workloads(Names usual) const {
  std::erase_if(usual, [&](const auto& name) { return !lets_through(settings_.workloads, name); });
  return usual;
}

std::vector<unsigned> Contest::processes(const std::vector<unsigned>& usual) const {
  return settings_.processes.empty() ? usual : settings_.processes;
}

bool Contest::allows(const Shape& shape) const {
  return lets_through(settings_.keys, shape.keys) &&
         lets_through(settings_.value_sizes, shape.value_size);
}

void Contest::take_turns(const Shape& shape, unsigned rounds,
                         const std::function<Measurements(const std::string& peer)>& run) {
  const std::string label = suite_ + ": " + in_words(shape) + ", " + in_words(shape.processes);
  std::cerr << label << '\n';
  std::vector<Figure> figures;
  std::map<std::pair<std::string, std::string>, std::vector<double>> runs;  // By workload and peer.
  for (unsigned round = 0; round < rounds; ++round) {
    for (std::size_t turn = 0; turn < peers_.size(); ++turn) {
      // Every other round goes backwards, since a peer gains by the memory that the last has freed.
      const std::size_t step = round % 2 == 0 ? turn : peers_.size() - turn;
      const std::string& peer = peers_[(round + step) % peers_.size()];
      try {
        for (const auto& [workload, unit, value] : run(peer)) {
          if (std::ranges::count(figures, workload, &Figure::workload) == 0) {
            figures.push_back({suite_, workload, unit, shape});
          }
          runs[{workload, peer}].push_back(value);
        }
      } catch (const WrongAnswer& error) {
        throw WrongAnswer(std::string(label).append(", ").append(peer) + ": " + error.what());
      }
    }
  }
  for (Figure& figure : figures) {
    for (const std::string& peer : peers_) {
      const std::vector<double>& values = runs[{figure.workload, peer}];
      if (!values.empty()) figure.readings.push_back({peer, median(values), values});
    }
    results_.figures.push_back(figure);
  }
}

void Contest::compare_passes(Shape shape, const Names& usual_workloads,
                             const std::function<Setup()>& new_setup, unsigned rounds) {
  const Names passes = workloads(usual_workloads);
  if (passes.empty() || !allows(shape)) return;
  const Records all(shape);
  take_turns(all.shape, rounds, [&](const std::string& name) {
    const ClientPeer& peer = find_client_peer(name);
    if (peer.most_calls >= all.shape.count) {
      return run_passes(peer, new_setup(), all, passes);
    }
    shape.count = peer.most_calls;
    return run_passes(peer, new_setup(), Records(shape), passes);
  });
}

}  // namespace bench
