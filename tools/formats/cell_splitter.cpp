#include "tools/formats/cell_splitter.hpp"

#include <csv.h>

#include <algorithm>
#include <new>
#include <utility>

#include "tools/formats/copy_text.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::formats {

std::size_t filled_width(Cells cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

std::string cited_cells(Cells cells) {
  constexpr std::size_t most_shown = 20;
  const std::size_t width = filled_width(cells);
  std::string text;
  for (const std::string_view cell : cells.first(std::min(width, most_shown))) {
    text += (text.empty() ? "" : ", ") + cited(cell);
  }
  return width > most_shown ? text + ", …" : text;
}

CellSplitter::CellSplitter(char delimiter, Quoting quoting)
    : delimiter_(delimiter), escapes_delimiter_(quoting == Quoting::postgres) {
  if (quoting != Quoting::quotes) return;
  parser_ = std::make_unique<csv_parser>();
  csv_init(parser_.get(), CSV_STRICT);
  csv_set_delim(parser_.get(), static_cast<unsigned char>(delimiter));
  csv_set_space_func(parser_.get(), [](unsigned char /*byte*/) { return 0; });
  csv_set_blk_size(parser_.get(), std::size_t{1} << 18U);  // It grows by steps, not by doubling.
}

CellSplitter::~CellSplitter() {
  if (parser_) csv_free(parser_.get());
}

CellSplitter::Outcome CellSplitter::feed(const Line& line) {
  if (!open_) {
    first_line_ = line.number;
    row_size_ = 0;
  }
  row_size_ += line.text.size() + line.ending.size();
  had_quoted_cell_ = open_ || !split_unquoted(line.text);
  return had_quoted_cell_ ? split_quoted(line) : Outcome::row;
}

std::size_t CellSplitter::end_of_cell(std::string_view text) const {
  return escapes_delimiter_ ? find_unescaped(text, delimiter_) : text.find(delimiter_);
}

// A row in which no cell starts with a quote needs no parser and no copy. That is most rows, and it
// lets a cell such as 5" disk through, which the strict parser would refuse.
bool CellSplitter::split_unquoted(std::string_view text) {
  cells_.clear();
  for (;;) {
    if (parser_ && text.starts_with('"')) return false;
    const std::size_t end =
        cells_.size() < max_columns ? end_of_cell(text) : std::string_view::npos;
    cells_.push_back(text.substr(0, end));
    if (end == std::string_view::npos) return true;
    text.remove_prefix(end + 1);
  }
}

CellSplitter::Outcome CellSplitter::split_quoted(const Line& line) {
  if (!std::exchange(open_, true)) {
    unquoted_.clear();
    cell_ends_.clear();
  }
  if (!parse(line.text) || !parse(line.ending.empty() ? "\n" : line.ending)) {
    csv_fini(parser_.get(), nullptr, nullptr, nullptr);
    open_ = false;
    return Outcome::malformed;
  }
  if (open_) return Outcome::open;

  cells_.clear();
  std::size_t start = 0;
  for (const std::size_t end : cell_ends_) {
    cells_.push_back(std::string_view(unquoted_).substr(start, end - start));
    start = end;
  }
  return Outcome::row;
}

bool CellSplitter::parse(std::string_view text) {
  const auto end_cell = [](void* bytes, std::size_t size, void* context) {
    auto& self = *static_cast<CellSplitter*>(context);
    self.unquoted_.append(static_cast<const char*>(bytes), size);
    if (self.cell_ends_.size() > max_columns) self.cell_ends_.pop_back();
    self.cell_ends_.push_back(self.unquoted_.size());
  };
  const auto end_row = [](int /*ending*/, void* context) {
    static_cast<CellSplitter*>(context)->open_ = false;
  };
  if (text.empty()) return true;
  if (csv_parse(parser_.get(), text.data(), text.size(), end_cell, end_row, this) == text.size()) {
    return true;
  }
  if (csv_error(parser_.get()) != CSV_EPARSE) throw std::bad_alloc();
  return false;
}

}  // namespace shmtree::formats
