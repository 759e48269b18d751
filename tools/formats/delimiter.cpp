#include "tools/formats/delimiter.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "tools/formats/escape.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {
namespace {

/// The earlier fields weigh more.
struct Fit {
  bool finds_names = false;
  /// In rows that it splits without leaving a stray quote, as a semicolon would in a,"b;c".
  std::size_t lines_explained = 0;
  std::size_t rows_of_one_width = 0;

  [[nodiscard]] auto rank() const {
    return std::tuple(finds_names, lines_explained, rows_of_one_width);
  }
};

Fit fit_of(char delimiter, std::span<const Line> sample, const Columns& columns, Quoting quoting) {
  Fit fit;
  std::map<std::size_t, std::size_t> rows_by_width;
  CellSplitter splitter(delimiter, quoting);
  std::size_t lines_in_row = 0;
  for (const Line& line : sample) {
    lines_in_row = splitter.open() ? lines_in_row + 1 : 1;
    if (splitter.feed(line) != CellSplitter::Outcome::row) continue;
    const Cells cells = splitter.cells();
    if (columns.named() && !fit.finds_names) {
      fit.finds_names = columns.in_header(splitter.first_line(), cells).has_value();
    }
    if (cells.size() < 2) continue;
    const bool stray_quote =
        !splitter.had_quoted_cell() && line.text.find('"') != std::string_view::npos;
    if (quoting != Quoting::quotes || !stray_quote) fit.lines_explained += lines_in_row;
    fit.rows_of_one_width = std::max(fit.rows_of_one_width, ++rows_by_width[cells.size()]);
  }
  if (splitter.open()) fit.lines_explained += lines_in_row;
  return fit;
}

}  // namespace

char find_delimiter(std::span<const Line> sample, char usual, const Columns& columns,
                    Quoting quoting) {
  char best = usual;
  Fit best_fit = fit_of(best, sample, columns, quoting);
  std::optional<char> rival;
  for (const char candidate : {',', ';', '\t', '|'}) {
    if (candidate == usual) continue;
    const Fit fit = fit_of(candidate, sample, columns, quoting);
    if (fit.rank() > best_fit.rank()) {
      best = candidate;
      best_fit = fit;
      rival.reset();
    } else if (fit.rank() == best_fit.rank() && fit.rows_of_one_width > 0 && candidate != '|') {
      // Bars are left out: they are far more often a list within a cell.
      rival = candidate;
    }
  }
  if (!rival) return best;
  throw BadInput(1, "both " + cited({&best, 1}) + " and " + cited({&*rival, 1}) +
                        " could separate the cells; say which with --delimiter");
}

}  // namespace shmtree::formats
