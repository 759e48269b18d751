#include "report/table.hpp"

#include <algorithm>
#include <iomanip>
#include <ostream>

namespace bench {

std::ostream& operator<<(std::ostream& out, const Table& table) {
  if (table.lines.empty()) return out;
  std::vector<std::size_t> widths;
  Table::Line rule;
  for (std::size_t column = 0; column < table.heading.size(); ++column) {
    std::size_t width = std::max<std::size_t>(table.heading[column].size(), 3);
    for (const Table::Line& line : table.lines) width = std::max(width, line[column].size());
    widths.push_back(width);
    rule.push_back(std::string(width - 1, '-') + (column < table.text_columns ? '-' : ':'));
  }
  const auto write = [&](const Table::Line& line) {
    for (std::size_t column = 0; column < line.size(); ++column) {
      out << "| " << (column < table.text_columns ? std::left : std::right)
          << std::setw(static_cast<int>(widths[column])) << line[column] << ' ';
    }
    out << "|\n";
  };
  out << "\n## " << table.title << "\n\n" << table.note << "\n\n";
  write(table.heading);
  write(rule);
  for (const Table::Line& line : table.lines) write(line);
  return out;
}

}  // namespace bench
