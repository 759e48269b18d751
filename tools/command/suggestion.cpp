#include "tools/command/suggestion.hpp"

#include <algorithm>
#include <vector>

#include "tools/formats/utf8.hpp"

namespace shmtree::command {
namespace {

constexpr std::size_t longest_word = 40;

/// How many letters must be added, dropped, changed or swapped with a neighbour.
std::size_t slips_between(const std::u32string& left, const std::u32string& right) {
  std::vector table(left.size() + 1, std::vector<std::size_t>(right.size() + 1));
  for (std::size_t i = 0; i <= left.size(); ++i) {
    for (std::size_t j = 0; j <= right.size(); ++j) {
      std::size_t& slips = table[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      slips = std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                        table[i - 1][j - 1] + (left[i - 1] == right[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && left[i - 1] == right[j - 2] && left[i - 2] == right[j - 1]) {
        slips = std::min(slips, table[i - 2][j - 2] + 1);
      }
    }
  }
  return table.back().back();
}

}  // namespace

std::string suggestion(std::string_view typed, std::span<const std::string_view> known,
                       std::string_view prefix) {
  const std::u32string letters = formats::fold_case(typed.substr(0, longest_word));
  std::size_t fewest = letters.size() < 5 ? 2 : 3;
  std::string_view nearest;
  for (const std::string_view word : known) {
    std::size_t slips = slips_between(letters, formats::fold_case(word));
    if (slips > 1 && typed.size() >= 3 && word.starts_with(typed)) slips = 1;
    if (slips >= fewest) continue;
    fewest = slips;
    nearest = word;
  }
  if (nearest.empty()) return "";
  return "; did you mean '" + std::string(prefix).append(nearest) + "'?";
}

}  // namespace shmtree::command
