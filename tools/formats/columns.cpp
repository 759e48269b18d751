#include "tools/formats/columns.hpp"

#include <algorithm>
#include <vector>

#include "tools/formats/escape.hpp"
#include "tools/formats/rows.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {
namespace {

constexpr std::size_t longest_name = 1024;

/// The column whose name is the number that `column` was given by.
std::optional<std::size_t> namesake_of(const Column& column, Cells cells) {
  if (column.number == 0 || column.name.empty() || filled_width(cells) < 2) return std::nullopt;
  const std::u32string wanted = loose_name(column.name);
  const auto found = std::ranges::find(cells, wanted, loose_name);
  return found == cells.end() ? std::nullopt : std::optional<std::size_t>(found - cells.begin());
}

std::optional<std::size_t> place_of(const Column& column, std::uint64_t line, Cells cells) {
  if (column.number > cells.size()) return namesake_of(column, cells);
  if (column.number != 0) return column.number - 1;
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  const std::u32string wanted = loose_name(column.name);
  for (std::size_t place = 0; place < cells.size(); ++place) {
    if (cells[place] == column.name) exact.push_back(place);
    if (!wanted.empty() && loose_name(cells[place]) == wanted) loose.push_back(place);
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

std::u32string loose_name(std::string_view name) {
  std::u32string letters = fold_case(name.substr(0, longest_name));
  std::erase_if(letters, [](char32_t letter) {
    return std::u32string_view(U" \t\r\n\u00a0\ufeff_-\"").find(letter) != std::u32string::npos;
  });
  return letters;
}

Columns::Columns(const ReadOptions& options)
    : options_(options),
      key_(options.key_column.value_or(Column{.number = 1})),
      value_(options.keys_only ? key_ : options.value_column.value_or(Column{.number = 2})) {}

std::optional<ColumnPlaces> Columns::in_header(std::uint64_t line, Cells cells) const {
  const std::optional<std::size_t> key = place_of(key_, line, cells);
  const std::optional<std::size_t> value = place_of(value_, line, cells);
  if (!key || !value) return std::nullopt;
  // A title fills only the first cell, however far the spreadsheet has padded its row.
  if (std::max(*key, *value) > 0 && filled_width(cells) < 2) return std::nullopt;
  return ColumnPlaces{*key, *value};
}

std::optional<std::string> Columns::doubt_about_numbers(Cells header) const {
  for (const Column* column : {&key_, &value_}) {
    const std::optional<std::size_t> namesake = namesake_of(*column, header);
    if (!namesake || column->number > header.size() || *namesake == column->number - 1) continue;
    return column->name + " was taken as the number of the column " +
           cited(header[column->number - 1]) + "; for the column named so, give --" +
           (column == &key_ ? "key" : "value") + "-column '\"" + column->name + "\"'";
  }
  return std::nullopt;
}

ColumnPlaces Columns::kept_apart(ColumnPlaces places, std::uint64_t line, Cells first) const {
  const bool both_chosen = options_.key_column && options_.value_column;
  if (places.key != places.value || both_chosen || options_.keys_only || first.size() == 1) {
    return places;
  }
  if (filled_width(first) <= 2) return {.key = 1, .value = 0};
  const std::string open = options_.key_column ? "value" : "key";
  throw BadInput(line, "which column is the " + open + "? This row has " + cited_cells(first) +
                           "; choose with --" + open + "-column");
}

std::string Columns::describe() const {
  const std::string key = describe_one(key_);
  const std::string value = describe_one(value_);
  return key == value ? key : key + " and " + value;
}

}  // namespace shmtree::formats
