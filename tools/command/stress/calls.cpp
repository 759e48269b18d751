#include "tools/command/stress/calls.hpp"

#include <algorithm>
#include <initializer_list>

namespace shmtree::command {
namespace {

/// A name that is repeated gets more weight.
void choose_calls(Workload& workload, std::initializer_list<std::string_view> names) {
  for (std::size_t number = 0; number < calls().size(); ++number) {
    const Call& call = calls()[number];
    workload.weights.at(number) = std::ranges::count(names, call.name) * 256 / call.cost;
  }
}

}  // namespace

std::span<const Call> calls() {
  static const std::vector<Call> all = [] {
    std::vector<Call> both = writes();
    std::ranges::copy(reads(), std::back_inserter(both));
    return both;
  }();
  return all;
}

void choose_keys_workload(Workload& workload) {
  choose_calls(workload, {"put", "put", "put", "put", "exchange", "put_if_absent", "replace",
                          "compare_and_swap", "erase", "erase", "erase", "erase_if_equal",
                          "erase_range", "pop_first", "pop_last", "get", "scan", "whole scan"});
}

void choose_cache_workload(Workload& workload) {
  choose_calls(workload, {"put_with_ttl", "put_with_ttl", "put_if_absent_with_ttl",
                          "transaction of puts", "get", "scan"});
  workload.order = Workload::Order::random;
  workload.tide = Workload::Tide::steady;
  workload.longest_ttl_ms = 512;
  workload.read_odds = 2;
}

}  // namespace shmtree::command
