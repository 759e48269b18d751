// The main suite's rates as SVG: a small bar chart for each workload and number of processes.
#include <algorithm>
#include <ostream>

#include "report/report.hpp"

namespace bench {
namespace {

constexpr int columns = 3;
constexpr int margin = 16;
constexpr int heading_height = 48;
constexpr int panel_width = 310;
constexpr int label_width = 112;
constexpr int longest_bar = 140;
constexpr int line_height = 15;

/// Without any of these, the chart shows whatever was measured.
std::vector<Row> headline_rows(const Results& results) {
  std::vector<Row> all = rows_of(results, "main");
  std::vector<Row> chosen;
  for (const char* workload : {"get", "insert", "mixed", "erase", "ycsb-a", "ycsb-e"}) {
    std::ranges::copy_if(all, std::back_inserter(chosen), [&](const Row& row) {
      return row[0].workload == workload && row[0].keys == "random";
    });
  }
  return chosen.empty() ? all : chosen;
}

const char* colour_of(std::string_view peer) {
  if (peer == "shmtree") return "#0b62a8";
  if (peer.starts_with("shmtree")) return "#7fb2dc";
  return peer.starts_with("lmdb") ? "#dd8a2e" : "#9aa0a6";
}

void draw_text(std::ostream& out, int x, int y, const std::string& text, const char* style = "") {
  out << "<text x='" << x << "' y='" << y << "'" << style << '>' << text << "</text>\n";
}

void draw_panel(std::ostream& out, const Row& row, double full_rate, int x, int y) {
  draw_text(out, x, y,
            row[0].workload + ", " + row[0].keys + " keys, " + in_words(row[0].processes),
            " font-weight='bold'");
  for (const Cell& cell : row) {
    y += line_height;
    const int length = std::max(1, static_cast<int>(longest_bar * cell.rate / full_rate));
    draw_text(out, x + label_width - 6, y, cell.peer, " text-anchor='end'");
    out << "<rect x='" << x + label_width << "' y='" << y - 10 << "' width='" << length
        << "' height='12' fill='" << colour_of(cell.peer) << "'/>\n";
    draw_text(out, x + label_width + length + 4, y, fixed(cell.rate / 1e6, 2));
  }
}

double fastest(const std::vector<Row>& rows, const std::string& workload) {
  double rate = 0;
  for (const Row& row : rows) {
    if (row[0].workload == workload)
      rate = std::max(rate, std::ranges::max(row, {}, &Cell::rate).rate);
  }
  return rate;
}

}  // namespace

void write_chart(std::ostream& out, const Results& results) {
  const std::vector<Row> rows = headline_rows(results);
  const auto panels = static_cast<int>(rows.size());
  const int panel_height = (static_cast<int>(peers_of(rows).size()) + 2) * line_height;
  const int width = 2 * margin + columns * panel_width;
  const int height = heading_height + margin + (panels + columns - 1) / columns * panel_height;
  out << "<svg xmlns='http://www.w3.org/2000/svg' width='" << width << "' height='" << height
      << "' font-family='sans-serif' font-size='12' fill='#202124'>\n"
      << "<rect width='100%' height='100%' fill='white'/>\n";
  draw_text(out, margin, 26,
            rows.empty() ? "The chart shows the main suite, which was not run."
                         : "Millions of operations a second. Each workload has its own scale.",
            " font-size='15'");
  for (int panel = 0; panel < panels; ++panel) {
    const Row& row = rows[panel];
    draw_panel(out, row, fastest(rows, row[0].workload), margin + panel % columns * panel_width,
               heading_height + margin + panel / columns * panel_height);
  }
  out << "</svg>\n";
}

}  // namespace bench
