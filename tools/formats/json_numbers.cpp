#include "tools/formats/json_numbers.hpp"

#include <algorithm>

namespace shmtree::formats {
namespace {

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

bool ends_word(char byte) {
  return std::string_view("\",:[]{} \t\r\n").find(byte) != std::string_view::npos;
}

bool is_json_number(std::string_view word) {
  const auto skip_one_of = [&word](std::string_view bytes) {
    const bool found = !word.empty() && bytes.find(word.front()) != std::string_view::npos;
    if (found) word.remove_prefix(1);
    return found;
  };
  const auto skip_digits = [&word] {
    const auto count = std::ranges::find_if_not(word, is_digit) - word.begin();
    word.remove_prefix(count);
    return count != 0;
  };
  if (word == "NaN" || word == "Infinity" || word == "-Infinity") return true;
  skip_one_of("-");
  if (!skip_one_of("0") && !skip_digits()) return false;
  if (skip_one_of(".") && !skip_digits()) return false;
  if (!skip_one_of("eE")) return word.empty();
  skip_one_of("+-");
  return skip_digits() && word.empty();
}

/// Of the string, the word or the punctuation with which `json` starts.
std::size_t token_size(std::string_view json) {
  if (json.front() != '"') {
    return std::max<std::size_t>(std::ranges::find_if(json, ends_word) - json.begin(), 1);
  }
  std::size_t last = 1;
  while (last < json.size() && json[last] != '"') last += json[last] == '\\' ? 2 : 1;
  return std::min(last + 1, json.size());
}

}  // namespace

JsonNumbers::JsonNumbers(std::string_view json) : masked_(json) {
  for (std::size_t place = 0; place < json.size();) {
    const std::string_view token = json.substr(place, token_size(json.substr(place)));
    if (is_json_number(token)) {
      spellings_.push_back(token);
      masked_.replace(place, token.size(), token.size(), ' ');
      masked_[place] = '0';
    }
    place += token.size();
  }
}

}  // namespace shmtree::formats
