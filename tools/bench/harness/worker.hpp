// Performs a script on a session, and checks each answer. This is the loop that is timed.
#pragma once

#include <span>
#include <vector>

#include "harness/clock.hpp"
#include "harness/keys.hpp"
#include "harness/script.hpp"
#include "peers/peer.hpp"

namespace bench {

struct Sample {
  Nanoseconds latency;
  Action action;
};

struct Progress {
  std::uint64_t steps;
  std::uint64_t operations;
  std::size_t samples;
  Nanoseconds elapsed;
};

class Worker : Pinned {
 public:
  /// Its writes bear `stamp`. `samples` needs room for one step in each sample period.
  Worker(Session& session, const KeySet& keys, const Script& script, Stamp stamp,
         std::span<Sample> samples);

  void map_pages();
  void warm_cache();
  Progress run(Nanoseconds start, Nanoseconds cap, unsigned sample_period);

 private:
  Action perform_step();
  void get(KeyId id, std::string_view key);
  void get_many(KeyId first_id, std::string_view first_key);
  void scan(KeyId id, std::string_view key, std::uint64_t limit);
  void lay_out_sorted_entries();

  Session& session_;
  const KeySet& keys_;
  Script::Reader reader_;
  std::uint64_t steps_;
  Stamp stamp_;
  std::span<Sample> samples_;
  std::uint64_t whole_passes_ = 0;  ///< Steps that stand for an operation on every key.
  std::vector<Value> sorted_values_;
  std::vector<shmtree::EntryView> sorted_entries_;
};

}  // namespace bench
