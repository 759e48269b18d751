#include "tools/command/text_table.hpp"

#include <algorithm>

namespace shmtree::command {
namespace {

bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) != 0x80; }

std::size_t width_of(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(text, starts_character));
}

}  // namespace

std::string TextTable::text() const {
  std::vector<std::size_t> widths(alignments_.size());
  for (const auto& row : rows_) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      widths.at(column) = std::max(widths.at(column), width_of(row[column]));
    }
  }
  std::string text;
  for (const auto& row : rows_) {
    std::size_t gap = 0;  // Written only before a cell, so that no line ends in spaces.
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::size_t padding = widths[column] - width_of(row[column]);
      const bool right = alignments_[column] == 'r';
      gap += right ? padding : 0;
      if (!row[column].empty()) {
        text.append(gap, ' ').append(row[column]);
        gap = 0;
      }
      gap += (right ? 0 : padding) + 2;
    }
    text += '\n';
  }
  return text;
}

std::string_view first_characters(std::string_view text, std::size_t limit) {
  std::size_t size = 0;
  for (std::size_t count = 0; size < text.size(); ++size) {
    if (starts_character(text[size]) && count++ == limit) break;
  }
  return text.substr(0, size);
}

}  // namespace shmtree::command
