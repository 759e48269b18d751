#include "report/report.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>
#include <tuple>

namespace bench {

std::vector<Row> rows_of(const Results& results, std::string_view suite) {
  const auto row_name = [](const Cell& cell) {
    return std::tie(cell.keys, cell.workload, cell.processes);
  };
  std::vector<Row> rows;
  for (const Cell& cell : results.cells) {
    if (cell.suite != suite) continue;
    if (rows.empty() || row_name(rows.back().front()) != row_name(cell)) rows.emplace_back();
    rows.back().push_back(cell);
  }
  return rows;
}

const Cell* cell_of(const Row& row, std::string_view peer) {
  const auto found = std::ranges::find(row, peer, &Cell::peer);
  return found == row.end() ? nullptr : &*found;
}

std::vector<std::string> peers_of(const std::vector<Row>& rows) {
  std::vector<std::string> peers;
  for (const Row& row : rows) {
    for (const Cell& cell : row) {
      if (std::ranges::count(peers, cell.peer) == 0) peers.push_back(cell.peer);
    }
  }
  return peers;
}

std::string fixed(double number, int decimals) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(decimals) << number;
  return text.str();
}

std::string with_commas(std::uint64_t number) {
  std::string text = std::to_string(number);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string in_words(unsigned processes) {
  return std::to_string(processes) + (processes == 1 ? " process" : " processes");
}

}  // namespace bench
