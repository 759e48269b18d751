#include "tools/formats/table_rows.hpp"

#include <algorithm>
#include <utility>

#include "tools/formats/escape.hpp"

namespace shmtree::formats {
namespace {

constexpr std::size_t most_rows_above_header = 50;
constexpr std::size_t most_names_shown = 20;
constexpr const char* title_remedy = "; if this is a title above a header, give --header";

/// `scan` prints no header, so a TSV file that has one comes from elsewhere.
Quoting usual_quoting(const ReadOptions& options, const Columns& columns) {
  const bool like_scan = options.format == Format::tsv && !options.header && !columns.named();
  return like_scan ? Quoting::backslash : Quoting::quotes;
}

/// Spaces beside a delimiter may be a key, but a line of nothing else is only untidy.
bool is_blank(Cells cells) {
  return filled_width(cells) == 0 ||
         (cells.size() == 1 && cells[0].find_first_not_of(" \t") == std::string_view::npos);
}

const char* first_row_remedy(std::string_view cell) {
  if (cell.find_first_of(",;") == std::string_view::npos) return title_remedy;
  return "; give --format csv or --delimiter, or --header if this is a title above a header";
}

std::string count_of_cells(std::size_t count) {
  return std::to_string(count) + (count == 1 ? " cell" : " cells");
}

}  // namespace

TableRows::TableRows(const ReadOptions& options, RowSink& sink)
    : options_(options),
      sink_(sink),
      text_check_(options.encoding, sink),
      columns_(options),
      quoting_(options.quoting.value_or(usual_quoting(options, columns_))),
      quoting_assumed_(options.format == Format::tsv && !options.quoting) {
  if (!options.header && !columns_.named()) places_ = columns_.numbered();
}

void TableRows::add(std::uint64_t line, Cells cells) {
  if (is_blank(cells)) return;
  if (!places_) return look_for_header(line, cells);

  if (const auto fault = shape_fault(cells)) return sink_.bad_row(line, *fault);
  if (width_ == 0) fix_width(line, cells);
  std::string_view key = cells[places_->key];
  std::string_view value = options_.keys_only ? "" : cells[places_->value];
  if (const auto fault = decode(line, key, key_)) return sink_.bad_row(line, *fault);
  if (const auto fault = decode(line, value, value_)) return sink_.bad_row(line, *fault);
  sink_.row(line, key, value);
}

void TableRows::finish() const {
  if (places_ || rows_above_ == 0) return;
  throw BadInput(likeliest_line_, "found no header with " + columns_.describe() +
                                      "; this row has " + likeliest_names_);
}

void TableRows::look_for_header(std::uint64_t line, Cells cells) {
  places_ = columns_.in_header(line, cells);
  if (places_) return fix_width(line, cells);

  const std::size_t width = filled_width(cells);
  if (width > likeliest_width_) {
    likeliest_width_ = width;
    likeliest_line_ = line;
    likeliest_names_.clear();
    std::optional<std::string> fault;
    for (const std::string_view name : cells.first(std::min(width, most_names_shown))) {
      likeliest_names_ += (likeliest_names_.empty() ? "" : ", ") + cited(name);
      if (!fault) fault = text_check_.fault(name);
    }
    if (fault) likeliest_names_ += "; " + *fault;
  }
  if (++rows_above_ > most_rows_above_header) finish();
}

void TableRows::fix_width(std::uint64_t line, Cells cells) {
  width_ = cells.size();
  if (options_.keys_only) return;
  const std::size_t filled = filled_width(cells);
  if (filled == 1 && !options_.header && !columns_.named()) {
    sink_.note(line,
               cited(cells.front()) + " was taken as a key with an empty value" + title_remedy);
  } else if (filled > 2 && !options_.value_column) {
    sink_.note(line, "of " + std::to_string(filled) +
                         " columns, the second was taken as the value; choose with --value-column");
  }
}

std::optional<std::string> TableRows::shape_fault(Cells cells) const {
  const std::size_t needed = std::max(places_->key, places_->value) + 1;
  if (cells.size() < needed) {
    return "the row has " + count_of_cells(cells.size()) + ", but the " +
           (places_->key < cells.size() ? "value" : "key") + " is in column " +
           std::to_string(needed) + ": " + cited(cells.front()) +
           (width_ == 0 ? first_row_remedy(cells.front()) : "");
  }
  // Loading such a row would cut a value short at its comma, or take the wrong cell.
  if (width_ != 0 && filled_width(cells) > width_) {
    return "the row has " + count_of_cells(filled_width(cells)) + ", but the table has " +
           std::to_string(width_) + "; a cell that holds the delimiter must be quoted or escaped";
  }
  return std::nullopt;
}

std::optional<std::string> TableRows::decode(std::uint64_t line, std::string_view& cell,
                                             std::string& storage) {
  if (auto fault = text_check_.fault(cell)) return fault;
  text_check_.watch_padding(line, cell);
  const bool unescaping = quoting_ == Quoting::backslash;
  if (unescaping && quoting_assumed_ && cell.starts_with('"') &&
      !std::exchange(noted_quotes_, true)) {
    sink_.note(line, "the quotes of " + cited(cell) +
                         " were kept; if a spreadsheet saved this file, give --quoting quotes");
  }
  if ((!unescaping && !quoting_assumed_) || cell.find('\\') == std::string_view::npos) {
    return std::nullopt;
  }
  const bool has_escapes = unescape(cell, storage);
  if (unescaping && !has_escapes) {
    return "a backslash starts none of the escapes \\\\, \\t, \\n, \\r and \\xHH; if backslashes "
           "stand for themselves here, give --quoting none";
  }
  if (!unescaping && has_escapes) {
    return "a backslash here may or may not start an escape; give --quoting backslash if it does, "
           "or --quoting quotes if it stands for itself";
  }
  if (unescaping) cell = storage;
  return std::nullopt;
}

}  // namespace shmtree::formats
