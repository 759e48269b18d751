#include <cmath>
#include <iomanip>
#include <sstream>

#include "harness/clock.hpp"
#include "peers/library.hpp"
#include "report/report.hpp"

namespace bench {
namespace {

std::string fixed(double number, int decimals) {
  std::ostringstream stream;
  stream << std::fixed << std::setprecision(decimals) << number;
  std::string text = stream.str();
  for (std::size_t end = std::min(text.find('.'), text.size()); end > 3; end -= 3) {
    text.insert(end - 3, 1, ',');
  }
  return text;
}

std::string data_of(const Shape& shape) {
  std::string words = fixed(ratio(shape.count, 1), 0);
  words += shape.keys.empty() ? " calls" : " keys (" + shape.keys + ')';
  if (shape.value_size != 0) words += ", " + fixed(ratio(shape.value_size, 1), 0) + "-byte values";
  return words;
}

/// In the order of their first appearance.
Line distinct(const Results& results, std::string Result::*field) {
  Line names;
  for (const Result& result : results) {
    if (std::ranges::count(names, result.*field) == 0) names.push_back(result.*field);
  }
  return names;
}

Line row_of(const Results& table, const Result& row, const Line& peers) {
  Line line = {row.workload, data_of(row.shape), row.unit, std::to_string(row.shape.processes)};
  const Result* first = beside(table, row, peers.front());
  for (const std::string& peer : peers) {
    std::string& cell = line.emplace_back();
    const Result* result = beside(table, row, peer);
    if (result == nullptr) continue;
    const double value = median(result->runs);
    cell = (result->capped ? "\\*" : "") + rounded(value);
    if (first != nullptr && result != first && value > 0) {
      cell += " (" + rounded(median(first->runs) / value) + ')';
    }
  }
  std::string& spread = line.emplace_back();
  if (first != nullptr && first->runs.size() > 1 && median(first->runs) > 0) {
    const auto [least, most] = std::ranges::minmax(first->runs);
    spread = fixed(100 * (most - least) / median(first->runs), 0) + '%';
  }
  return line;
}

/// A line for each row and a column for each peer. Empty if there is no such table.
std::string table_of(Results results, const std::string& name) {
  std::erase_if(results, [&](const Result& result) { return result.table != name; });
  const Line peers = distinct(results, &Result::peer);
  std::vector<Line> lines = {{"workload", "on", "unit", "processes"}};
  lines[0].insert(lines[0].end(), peers.begin(), peers.end());
  lines[0].emplace_back("spread");
  for (const Result& result : results) {
    const Line line = row_of(results, result, peers);
    if (std::ranges::count(lines, line) == 0) lines.push_back(line);
  }
  if (std::ranges::count(lines, "", [](Line& line) { return line.back(); }) ==
      std::ssize(lines) - 1) {
    for (Line& line : lines) line.pop_back();  // Single runs have no spread.
  }
  return markdown(lines, 3);
}

}  // namespace

std::string in_words(const Shape& shape) {
  return data_of(shape) + ", " + std::to_string(shape.processes) +
         (shape.processes == 1 ? " process" : " processes");
}

std::string rounded(double number) {
  if (number <= 0) return "0";
  return fixed(number, std::max(0, 2 - static_cast<int>(std::floor(std::log10(number)))));
}

std::string markdown(const std::vector<Line>& lines, std::size_t text_columns) {
  if (lines.size() == 1) return "";
  std::string text;
  for (const Line& line : lines) {
    for (const std::string& cell : line) text += "| " + cell + ' ';
    text += "|\n";
    if (&line != &lines.front()) continue;
    for (std::size_t i = 0; i < line.size(); ++i) text += i < text_columns ? "| --- " : "| ---: ";
    text += "|\n";
  }
  return text;
}

const Result* beside(const Results& results, const Result& result, std::string_view peer) {
  const auto found = std::ranges::find_if(results, [&](const Result& other) {
    return other.peer == peer && other.is_in_row_of(result);
  });
  return found == results.end() ? nullptr : &*found;
}

std::string Report::as_markdown() const {
  std::string text = "# Benchmark\n\n`" + command + "` on " + machine + ".\n\n" +
                     "Each figure is the median of its runs. In brackets is the first peer's "
                     "figure over this one, and the spread is that of the first peer's runs. `*`: "
                     "a time cap ended a pass early. Targets are set for the default --count.\n";
  if (!release_version.empty()) text += "The release is " + release_version + ".\n";
  const auto add = [&](const std::string& title, const std::string& table) {
    if (!table.empty()) text += "\n## " + title + "\n\n" + table;
  };
  for (const std::string& name : distinct(results, &Result::table)) {
    add(name, table_of(results, name));
  }
  add("headline", headline_table(results));
  add("targets", targets_table(results, false));
  return text;
}

std::string Report::fill_in(const std::string& page) const {
  Results current = results;
  std::erase_if(current, [](const Result& result) { return result.peer.starts_with(release); });
  const auto paragraph = [&](const std::string& name) {
    if (name == "machine") {
      return "Each time is the median of " + std::to_string(repeats) + " runs on " + machine +
             ".\n";
    }
    if (name == "missed") return targets_table(current, true);
    std::string table = name == "headline" ? headline_table(current) : table_of(current, name);
    if (table.empty()) throw std::runtime_error("a page needs `" + name + "`, which was not run");
    return table;
  };

  constexpr std::string_view opening = "<!-- benchmark: ";
  std::istringstream lines(page);
  std::string text;
  bool replaced = false;
  for (std::string line; std::getline(lines, line);) {
    replaced = replaced && !line.empty();
    if (!replaced) text += line + '\n';
    if (!line.starts_with(opening)) continue;
    text += paragraph(line.substr(opening.size(), line.find(" -->") - opening.size()));
    replaced = true;
  }
  return text;
}

}  // namespace bench
