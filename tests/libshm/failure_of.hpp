// What a call threw, in a form that a test can compare.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "libshm/failure.hpp"

namespace shm {

struct Outcome {
  std::optional<Cause> cause;
  std::string message;

  [[nodiscard]] bool is(Cause expected, std::string_view words = {}) const {
    return cause == expected && message.find(words) != std::string::npos;
  }
};

template <typename Call>
[[nodiscard]] Outcome failure_of(Call call) {
  try {
    call();
  } catch (const Failure& failure) {
    return {failure.cause(), failure.what()};
  }
  return {};
}

}  // namespace shm
