#include "suites/contest.hpp"

#include <iostream>

#include "peers/library.hpp"
#include "report/report.hpp"

namespace bench {

Names Contest::peers(Names usual) const {
  if (!settings.peers.empty()) return settings.peers;
  if (!Library::has_release() && std::erase(usual, release) != 0) {
    std::cerr << suite << ": without the release, as SHMTREE_OLD_LIBRARY is not set\n";
  }
  return usual;
}

void Contest::play_round(unsigned round, const Shape& shape, const Names& peers, const Turn& turn) {
  for (std::size_t i = 0; i < peers.size(); ++i) {
    // Every other round goes backwards, since a peer gains by the memory that the last has freed.
    const std::string& peer =
        peers[(round + (round % 2 == 0 ? i : peers.size() - i)) % peers.size()];
    const std::string label = suite + ", " + in_words(shape) + ", " + peer + ": ";
    try {
      record(shape, peer, turn(peer));
    } catch (const WrongAnswer& error) {
      throw WrongAnswer(label + error.what());
    } catch (const std::exception& error) {
      throw std::runtime_error(label + error.what());
    }
  }
}

void Contest::play(const Shape& shape, const Names& peers, const Turn& turn) {
  for (unsigned round = 0; round < settings.repeats; ++round) play_round(round, shape, peers, turn);
}

void Contest::record(const Shape& shape, const std::string& peer, const Readings& readings) {
  for (const auto& [workload, unit, value, topic, capped] : readings) {
    const Result empty = {topic.empty() ? suite : suite + ' ' + topic, workload, unit, shape, peer};
    const auto known = std::ranges::find_if(results, [&](const Result& result) {
      return result.is_in_row_of(empty) && result.peer == peer;
    });
    Result& result = known != results.end() ? *known : results.emplace_back(empty);
    result.runs.push_back(value);
    result.capped = result.capped || capped;
  }
}

}  // namespace bench
