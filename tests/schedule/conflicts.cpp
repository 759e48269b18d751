#include "tests/schedule/conflicts.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace shmtree::testing {
namespace {

using enum Verb;

/// What a call reads or changes of its keys: whether they are there, what they hold, or both.
enum class Aspect : std::uint8_t { presence, value, both };

struct Access {
  std::string low;
  std::string end;
  Aspect aspect = Aspect::both;

  [[nodiscard]] bool meets(const Access& other) const {
    return std::max(low, other.low) < std::min(end, other.end) &&
           (aspect == other.aspect || aspect == Aspect::both || other.aspect == Aspect::both);
  }
};

using Accesses = std::vector<Access>;

std::string after(const std::string& key) { return key + '\0'; }
/// No key of these tests has that byte.
std::string after_all_with(const std::string& prefix) { return prefix + '\xff'; }

Access only(const std::string& key, Aspect aspect = Aspect::both) {
  return {key, after(key), aspect};
}

/// The table of what each call has read, in docs/manual/transactions.md.
Accesses reads_of(const Operation& call, const Answer& answer) {
  const std::string& key = call.key;
  const std::string found = answer.entries.empty() ? "" : answer.entries.front().key;
  switch (call.verb) {
    case put_many: return {};
    case put:
    case put_if_absent:
    case replace:
    case erase: return {only(key, Aspect::presence)};
    case erase_range: return {{key, call.other, Aspect::presence}};
    case scan:
    case reverse_scan: return {{key, call.other}};
    case floor: return {{found, after(key)}};
    case ceiling: return {{key, answer.yes ? after(found) : after_all_with("")}};
    case pop_first: return {{key, answer.yes ? after(found) : after_all_with(key)}};
    case pop_last: return {{std::max(key, found), after_all_with(key)}};
    case get_many: {
      Accesses reads;
      for (const Entry& entry : call.entries) reads.push_back(only(entry.key));
      return reads;
    }
    default: return {only(key)};
  }
}

/// Of a call whose answer is not known.
Accesses possible_writes_of(const Operation& call) {
  if (!may_write(call)) return {};
  switch (call.verb) {
    case erase_range: return {{call.key, call.other}};
    case pop_first:
    case wait_pop_first:
    case pop_last: return {{call.key, after_all_with(call.key)}};
    case replace:
    case compare_and_swap: return {only(call.key, Aspect::value)};
    case put_many: {
      Accesses writes;
      for (const Entry& entry : call.entries) writes.push_back(only(entry.key));
      return writes;
    }
    default: return {only(call.key)};
  }
}

Accesses writes_of(const Operation& call, const Answer& answer) {
  switch (call.verb) {
    case put: return {only(call.key, answer.yes ? Aspect::both : Aspect::value)};
    case exchange: return {only(call.key, answer.yes ? Aspect::value : Aspect::both)};
    case put_many: return possible_writes_of(call);
    case tick: return {{"", after_all_with("")}};
    case pop_first:
    case wait_pop_first:
    case pop_last: return answer.yes ? Accesses{only(answer.entries.front().key)} : Accesses{};
    case transaction: {
      Accesses writes;
      for (std::size_t i = 0; i < answer.answers.size(); ++i) {
        for (const Access& write : writes_of(call.calls[i], answer.answers[i])) {
          writes.push_back(write);
        }
      }
      return writes;
    }
    default: return answer.yes ? possible_writes_of(call) : Accesses{};
  }
}

Accesses writes_of(const Call& call) {
  const Verb verb = call.operation.verb;
  const bool stops_halfway = verb == put_many || verb == erase_range;
  if (call.ending == Ending::conflict || (call.ending == Ending::refused && !stops_halfway)) {
    return {};
  }
  const bool has_answer = call.ending == Ending::returned || verb == transaction;
  return has_answer ? writes_of(call.operation, call.answer) : possible_writes_of(call.operation);
}

/// A key's time of expiry is part of its presence, and any write may change that time.
bool may_have_spoiled(const Call& rival, const Call& refused, bool keys_expire) {
  if (rival.end < refused.start || rival.start > refused.end) return false;
  Accesses writes = writes_of(rival);
  if (keys_expire) {
    for (Access& write : writes) write.aspect = Aspect::both;
  }
  for (std::size_t i = 0; i < refused.answer.answers.size(); ++i) {
    for (const Access& read : reads_of(refused.operation.calls[i], refused.answer.answers[i])) {
      if (std::ranges::any_of(writes, [&](const Access& write) { return write.meets(read); })) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace

bool has_only_real_conflicts(const History& history) {
  return std::ranges::all_of(history.calls, [&](const Call& call) {
    const auto is_cause = [&](const Call& rival) {
      return may_have_spoiled(rival, call, history.keys_expire);
    };
    return call.ending != Ending::conflict || std::ranges::any_of(history.calls, is_cause);
  });
}

}  // namespace shmtree::testing
