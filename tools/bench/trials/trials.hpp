// Single runs of one peer, each on a new Server and to the end of a fixed amount of work. All throw
// WrongAnswer if a check fails.
#pragma once

#include "trials/records.hpp"

namespace bench {

struct Measurement {
  std::string workload;
  std::string unit;
  double value = 0;
};
using Measurements = std::vector<Measurement>;

inline constexpr const char* rate_unit = "M/s";

/// Inserts every key, and then makes those passes over them that are named: "get", "get-many",
/// "update" and "rewrite". Measures only what is named, which may also be "insert" and "bytes".
Measurements run_passes(const ClientPeer& peer, const Setup& setup, const Records& records,
                        const std::vector<std::string>& workloads);

/// Fills an index of `peer` with random keys and 8-byte values, and counts a sample of the calls of
/// `library` on it.
Measurements count_instructions(const ClientPeer& peer, const Library& library, const Site& site,
                                const Records& records);

// These make shape.count calls in all, or as many as the peer's limit allows.
using ClientTrial = Measurements(const ClientPeer& peer, const Site& site, const Shape& shape);

/// All add to one key until it reaches the count, so that each gets the share that it can win.
ClientTrial run_counter;
ClientTrial run_rate_limiter;
ClientTrial run_cache;
/// One process pushes a job and pops it, again and again.
ClientTrial run_queue;
/// One process pushes a job each millisecond, for another that waits.
ClientTrial run_wake_ups;

inline std::uint64_t calls_of_each(const ClientPeer& peer, const Shape& shape) {
  return std::min(shape.count, peer.most_calls) / shape.processes;
}

}  // namespace bench
