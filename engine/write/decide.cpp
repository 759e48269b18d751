#include "engine/write/decide.hpp"

#include <shmtree/error.hpp>

#include <charconv>
#include <string>

namespace shmtree::detail {
namespace {

std::int64_t parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) {
    throw Error(ErrorCode::not_a_number,
                "the value is not a number; add needs a whole number in decimal, such as -12");
  }
  if (error != std::errc()) {
    throw Error(ErrorCode::overflow, "the value overflows the 64 signed bits that add works in");
  }
  return number;
}

}  // namespace

std::int64_t sum_of(std::string_view text, std::int64_t delta) {
  std::int64_t sum = 0;
  if (__builtin_add_overflow(parse_number(text), delta, &sum)) {
    throw Error(ErrorCode::overflow, "adding " + std::to_string(delta) + " to " +
                                         std::string(text) +
                                         " overflows the 64 signed bits that add works in");
  }
  return sum;
}

std::string_view to_text(std::int64_t number, Digits& digits) {
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr};
}

}  // namespace shmtree::detail
