#include "tools/formats/first_row.hpp"

#include <algorithm>
#include <array>

#include "tools/formats/columns.hpp"

namespace shmtree::formats {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

bool is_usual_name(std::string_view cell) {
  constexpr std::array<std::u32string_view, 26> names = {
      U"ADDRESS", U"CATEGORY", U"CITY", U"CODE",     U"COUNTRY", U"DATE", U"DESCRIPTION",
      U"EMAIL",   U"ID",       U"ITEM", U"KEY",      U"LABEL",   U"NAME", U"PATH",
      U"PRICE",   U"PRODUCT",  U"ROLE", U"SKU",      U"STATUS",  U"TEXT", U"TITLE",
      U"TYPE",    U"URL",      U"USER", U"USERNAME", U"VALUE"};
  return std::ranges::binary_search(names, loose_name(cell));
}

bool is_number(std::string_view cell) {
  return cell.find_first_of(decimal_digits) != std::string_view::npos &&
         cell.find_first_not_of("0123456789+-.,:/% ") == std::string_view::npos;
}

}  // namespace

FirstRow::FirstRow(std::uint64_t line, Cells cells) : line_(line), text_(cited_cells(cells)) {
  for (const std::string_view cell : cells.first(filled_width(cells))) {
    cells_.push_back({.kind = kind_of(cell), .stands_out = true});
    usual_names_ += is_usual_name(cell) ? 1 : 0;
    has_number_ = has_number_ || is_number(cell);
  }
}

void FirstRow::compare_with(Cells later_row) {
  ++rows_compared_;
  for (std::size_t place = 0; place < std::min(cells_.size(), later_row.size()); ++place) {
    const Kind kind = kind_of(later_row[place]);
    if (kind == Kind::empty) continue;
    Cell& cell = cells_[place];
    cell.compared = true;
    if (kind == Kind::word || kind == cell.kind) cell.stands_out = false;
  }
}

bool FirstRow::looks_like_header() const {
  if (count_standing_out(Kind::year) >= 2) return true;
  if (has_number_) return false;
  return count_standing_out(Kind::word) >= 1 ||
         usual_names_ >= std::min<std::size_t>(cells_.size(), 2);
}

FirstRow::Kind FirstRow::kind_of(std::string_view cell) {
  if (cell.empty()) return Kind::empty;
  if (cell.find_first_of(decimal_digits) == std::string_view::npos) return Kind::word;
  const bool year = cell.size() == 4 && (cell.starts_with("19") || cell.starts_with("20")) &&
                    cell.find_first_not_of(decimal_digits) == std::string_view::npos;
  return year ? Kind::year : Kind::with_digits;
}

std::size_t FirstRow::count_standing_out(Kind kind) const {
  return static_cast<std::size_t>(std::ranges::count_if(cells_, [kind](const Cell& cell) {
    return cell.kind == kind && cell.compared && cell.stands_out;
  }));
}

}  // namespace shmtree::formats
