// Transactions that move money between two accounts, on each store that has them.
#include <algorithm>
#include <iostream>
#include <stdexcept>

#include "harness/transfer_trial.hpp"
#include "report/report.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

std::vector<BankPeer> chosen_peers(const Settings& settings) {
  std::vector<BankPeer> peers = all_bank_peers();
  if (settings.peers.empty()) return peers;
  std::erase_if(peers, [&](const BankPeer& peer) {
    return std::ranges::count(settings.peers, peer.name) == 0;
  });
  if (peers.empty()) throw std::invalid_argument("--peers names none that can make transfers");
  return peers;
}

Cell summarise(Cell cell, const std::vector<TransferOutcome>& outcomes) {
  std::vector<double> conflict_shares;
  for (const auto& [rate, conflict_share] : outcomes) {
    cell.rates.push_back(rate);
    conflict_shares.push_back(conflict_share);
  }
  cell.rate = median(cell.rates);
  cell.conflict_share = median(conflict_shares);
  return cell;
}

/// The peers take turns, and a different one leads each round, so that drift hits all alike.
void measure_row(Distribution distribution, unsigned workers, const Settings& settings,
                 Scratch& scratch, Results& results) {
  const std::vector<BankPeer> peers = chosen_peers(settings);
  const TransferTrial trial(distribution, settings.count, workers, settings.operations);
  const std::string name = distribution == Distribution::uniform ? "uniform" : "zipfian";
  const std::string label = "transfers: " + name + ", " + in_words(workers);
  std::cerr << label << '\n';

  std::vector<std::vector<TransferOutcome>> outcomes(peers.size());
  for (unsigned round = 0; round < settings.repeats; ++round) {
    for (std::size_t turn = 0; turn < peers.size(); ++turn) {
      const std::size_t i = (round + turn) % peers.size();
      try {
        outcomes[i].push_back(trial.run(peers[i], scratch, settings.transfer_seconds));
      } catch (const WrongAnswer& error) {
        throw WrongAnswer(label + ", " + peers[i].name + ": " + error.what());
      }
    }
  }
  for (std::size_t i = 0; i < peers.size(); ++i) {
    results.cells.push_back(summarise(
        {"transfers", name, settings.count, "transfer", workers, peers[i].name}, outcomes[i]));
  }
}

}  // namespace

void compare_transfers(const Settings& settings, Scratch& scratch, Results& results) {
  const std::vector<unsigned> usual_workers = {1, 2, 8};
  for (const Distribution distribution : {Distribution::uniform, Distribution::zipfian}) {
    for (const unsigned workers : settings.processes.empty() ? usual_workers : settings.processes) {
      measure_row(distribution, workers, settings, scratch, results);
    }
  }
}

}  // namespace bench
