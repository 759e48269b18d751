// The first stage of a write: from a request and what its key holds, to what the key is to hold.
// Conditions, adding and times to live mean what they do here, in the index and in a transaction.
#pragma once

#include <array>
#include <string_view>

#include "engine/write/request.hpp"

namespace shmtree::detail {

/// What a key holds.
struct OldEntry {
  bool is_present = false;
  /// It may be left out unless the request needs it. One that is only to be compared, and has
  /// another size, may be left out even then.
  bool has_value = false;
  std::string_view value = {};
  WallTime expiry = never;
};

/// Room for the text of any sum.
using Digits = std::array<char, 20>;

/// Throws if the text is no number, or if the sum overflows.
std::int64_t sum_of(std::string_view text, std::int64_t delta);
std::string_view to_text(std::int64_t number, Digits& digits);

struct Decision {
  Outcome outcome;
  // What the key is to hold, if the request applies and is no erase. It refers to the arguments.
  std::string_view value;
  WallTime expiry;

  [[nodiscard]] Write write_for(const Request& request) const {
    return request.verb == Verb::erase ? Write{request.key} : Write{request.key, value, expiry};
  }
};

[[gnu::always_inline]] inline bool applies(const Request& request, const OldEntry& old) {
  if (!old.is_present)
    return request.verb <= Verb::add && request.condition <= Condition::if_absent;
  if (request.condition == Condition::if_equal)
    return old.has_value && old.value == request.expected;
  return request.condition != Condition::if_absent;
}

[[gnu::always_inline]] inline Decision decide(const Request& request, const OldEntry& old,
                                              Digits& digits) {
  const bool keeps_expiry = old.is_present && request.lifetime.only_if_new;
  Decision decision{{old.is_present, applies(request, old)},
                    request.value,
                    keeps_expiry ? old.expiry : request.lifetime.expiry};
  if (request.verb == Verb::add && decision.outcome.applied) {
    decision.outcome.sum = old.is_present ? sum_of(old.value, request.delta) : request.delta;
    decision.value = to_text(decision.outcome.sum, digits);
  }
  if (request.verb == Verb::retime) decision.value = old.value;
  return decision;
}

}  // namespace shmtree::detail
