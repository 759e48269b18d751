#include <deque>
#include <vector>

#include "tools/formats/delimiter.hpp"
#include "tools/formats/parsers.hpp"
#include "tools/formats/table_rows.hpp"

namespace shmtree::formats {
namespace {

constexpr std::size_t most_sample_lines = 64;
constexpr std::size_t most_sample_bytes = 1U << 18U;

class TableParser final : public LineSink {
 public:
  TableParser(const ReadOptions& options, std::size_t max_row_size, RowSink& sink)
      : sink_(sink),
        rows_(options, sink),
        max_row_size_(max_row_size),
        usual_delimiter_(options.format == Format::tsv ? '\t' : ',') {
    // Where the names of columns can prove the delimiter, even that of TSV is looked for.
    if (options.delimiter || (usual_delimiter_ == '\t' && !rows_.columns().named())) {
      start(options.delimiter.value_or('\t'));
    }
  }

  void line(const Line& line) override {
    if (splitter_) return split(line);
    // Excel obeys such a first line, so programs that export for it write one.
    if (line.number == 1 && line.text.size() == 5 && line.text.starts_with("sep=")) {
      return start(line.text.back());
    }
    sample_.push_back({line.number, sample_text_.emplace_back(line.text),
                       sample_text_.emplace_back(line.ending)});
    sample_bytes_ += line.text.size();
    if (sample_.size() >= most_sample_lines || sample_bytes_ >= most_sample_bytes) end_sample();
  }

  void overlong_line(std::uint64_t number, const std::string& reason) override {
    end_sample();
    // The unread part may open or close a quoted cell, so nobody can say where the next row starts.
    if (quotes()) throw BadInput(number, reason);
    sink_.bad_row(number, reason);
  }

  void finish() override {
    end_sample();
    if (splitter_->open()) {
      throw BadInput(splitter_->first_line(), "a quote opens a cell that is never closed" + remedy);
    }
    rows_.finish();
  }

 private:
  static inline const std::string remedy = "; if quotes stand for themselves, give --quoting none";

  [[nodiscard]] bool quotes() const { return rows_.quoting() == Quoting::quotes; }

  void start(char delimiter) { splitter_.emplace(delimiter, quotes()); }

  void end_sample() {
    if (splitter_) return;
    start(find_delimiter(sample_, usual_delimiter_, rows_.columns(), quotes()));
    for (const Line& line : sample_) split(line);
    sample_.clear();
    sample_text_.clear();
  }

  void split(const Line& line) {
    const CellSplitter::Outcome outcome = splitter_->feed(line);
    const std::uint64_t first_line = splitter_->first_line();
    if (outcome == CellSplitter::Outcome::row) return rows_.add(first_line, splitter_->cells());
    if (outcome == CellSplitter::Outcome::malformed) return refuse(first_line, line.number);
    if (splitter_->row_size() > max_row_size_) {
      throw BadInput(first_line, "a quote opens a cell that is still not closed at the limit of " +
                                     std::to_string(max_row_size_) + " bytes" + remedy);
    }
  }

  void refuse(std::uint64_t first_line, std::uint64_t last_line) {
    if (first_line != last_line) {
      // Skipping this would silently take the good rows in between with it.
      throw BadInput(first_line, "a quote opens a cell that does not end properly on line " +
                                     std::to_string(last_line) + remedy);
    }
    if (rows_.awaits_header() && rows_.columns().named()) return;  // A title may say anything.
    sink_.bad_row(first_line,
                  "a quote is out of place: in a quoted cell it is written twice" + remedy);
  }

  RowSink& sink_;
  TableRows rows_;
  std::size_t max_row_size_;
  char usual_delimiter_;
  std::optional<CellSplitter> splitter_;

  // The first lines, kept until they have shown the delimiter.
  std::vector<Line> sample_;
  std::deque<std::string> sample_text_;
  std::size_t sample_bytes_ = 0;
};

}  // namespace

std::unique_ptr<LineSink> table_parser(const ReadOptions& options, std::size_t max_row_size,
                                       RowSink& sink) {
  return std::make_unique<TableParser>(options, max_row_size, sink);
}

}  // namespace shmtree::formats
