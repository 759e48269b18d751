#include "tools/formats/columns.hpp"

#include <algorithm>
#include <vector>

#include "tools/formats/escape.hpp"
#include "tools/formats/rows.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {
namespace {

constexpr std::size_t longest_name = 1024;

/// "Order ID", " order_id" and "ORDER-ID" are one name.
std::u32string loosely(std::string_view name) {
  std::u32string letters = fold_case(name.substr(0, longest_name));
  std::erase_if(letters, [](char32_t letter) {
    return std::u32string_view(U" \t\r\n\u00a0\ufeff_-\"").find(letter) != std::u32string::npos;
  });
  return letters;
}

std::optional<std::size_t> place_of(const Column& column, std::uint64_t line, Cells cells) {
  if (column.number != 0) return column.number - 1;
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  const std::u32string wanted = loosely(column.name);
  for (std::size_t place = 0; place < cells.size(); ++place) {
    if (cells[place] == column.name) exact.push_back(place);
    if (!wanted.empty() && loosely(cells[place]) == wanted) loose.push_back(place);
  }
  const std::vector<std::size_t>& found = exact.empty() ? loose : exact;
  if (found.empty()) return std::nullopt;
  if (found.size() == 1) return found.front();
  throw BadInput(line, "columns " + std::to_string(found[0] + 1) + " and " +
                           std::to_string(found[1] + 1) + " are both named " + cited(column.name) +
                           "; give the column's number instead, with --header");
}

std::string describe_one(const Column& column) {
  return column.number == 0 ? "a column named " + cited(column.name)
                            : "a column " + std::to_string(column.number);
}

}  // namespace

Columns::Columns(const ReadOptions& options)
    : key_(options.key_column.value_or(Column{.number = 1})),
      value_(options.keys_only ? key_ : options.value_column.value_or(Column{.number = 2})) {}

std::optional<ColumnPlaces> Columns::in_header(std::uint64_t line, Cells cells) const {
  const std::optional<std::size_t> key = place_of(key_, line, cells);
  const std::optional<std::size_t> value = place_of(value_, line, cells);
  if (!key || !value) return std::nullopt;
  // A title fills only the first cell, however far the spreadsheet has padded its row.
  const std::size_t last = std::max(*key, *value);
  if (last >= cells.size() || (last > 0 && filled_width(cells) < 2)) return std::nullopt;
  return ColumnPlaces{*key, *value};
}

std::string Columns::describe() const {
  const std::string key = describe_one(key_);
  const std::string value = describe_one(value_);
  return key == value ? key : key + " and " + value;
}

}  // namespace shmtree::formats
