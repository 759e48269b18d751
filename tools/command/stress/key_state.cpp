#include "tools/command/stress/key_state.hpp"

#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

bool has_value(const Workload& workload, std::uint64_t number, KeyState state,
               const Sighting& seen) {
  if (state.present == 0 || !seen.value) return state.present != 0;
  return (state.is_counter != 0 || seen.value->size() == state.size) &&
         *seen.value == value_in(workload, number, state);
}

std::string fault_in_deadline(const KeyVersion& version, const Sighting& seen, Period period) {
  if (period.began_at > version.latest) {
    return "is still there " + std::to_string(period.began_at - version.latest) +
           " ms after its time";
  }
  const std::int64_t deadline = seen.deadline.value_or(version.latest);
  return deadline < version.earliest || deadline > version.latest ? "has the wrong deadline" : "";
}

}  // namespace

Sighting Sighting::of(Scan& scan) {
  const std::optional<Expiry> expiry = scan.expiry();
  return {true, scan.begin()->value, expiry ? expiry->time_since_epoch().count() : never};
}

// The ledger does not keep the states strictly between two, so those may be of any kind.
std::string KeyHistory::fault_in(const Workload& workload, const Sighting& seen,
                                 Period period) const {
  const bool has_gap = last.generation > first.state.generation + std::uint64_t{1};
  if (!seen.present) {
    if (first.state.present == 0 || last.present == 0 || has_gap || workload.options.evict)
      return {};
    if (workload.longest_ttl_ms == 0) return "is missing";
    return stood_still() && period.ended_at < first.earliest ? "is missing before its time" : "";
  }
  if (has_value(workload, number, first.state, seen)) {
    return stood_still() ? fault_in_deadline(first, seen, period) : "";
  }
  if (has_value(workload, number, last, seen)) return {};
  if (!seen.value) return has_gap ? "" : "is there";
  std::optional<std::uint64_t> generation = parse_integer<std::uint64_t>(*seen.value);
  if (seen.value->size() >= Workload::least_size) {
    if (!generation) generation = workload.generation_in(number, *seen.value);
  } else if (has_gap) {
    return {};
  }
  if (!generation) return "has a value that nobody wrote, " + formats::cited(*seen.value);
  if (*generation > first.state.generation && *generation < last.generation) return {};
  return "has the value of put " + std::to_string(*generation);
}

std::string value_in(const Workload& workload, std::uint64_t number, KeyState state) {
  return state.is_counter != 0 ? std::to_string(state.generation)
                               : workload.value(number, state.generation, state.size);
}

std::string describe(KeyState state) {
  const std::string generation = std::to_string(state.generation);
  if (state.present == 0) return "erase " + generation;
  if (state.is_counter != 0) return "add " + generation;
  return "put " + generation + " of " + counted(state.size, "byte");
}

}  // namespace shmtree::command
