#include <deque>
#include <vector>

#include "tools/formats/copy_text.hpp"
#include "tools/formats/delimiter.hpp"
#include "tools/formats/json_object.hpp"
#include "tools/formats/parsers.hpp"
#include "tools/formats/table_rows.hpp"

namespace shmtree::formats {
namespace {

constexpr std::size_t most_sample_lines = 64;
constexpr std::size_t most_sample_bytes = 1U << 18U;

class TableParser final : public LineSink {
 public:
  TableParser(const ReadOptions& options, std::size_t max_row_size, RowSink& sink)
      : options_(options),
        sink_(sink),
        rows_(options, sink),
        max_row_size_(max_row_size),
        usual_delimiter_(options.format == Format::tsv ? '\t' : ',') {
    // Where the names of columns can prove the delimiter, even that of TSV is looked for.
    if (options.delimiter || (usual_delimiter_ == '\t' && !rows_.columns().named())) {
      start(options.delimiter.value_or('\t'));
    }
  }

  void line(const Line& line) override {
    if (at_top_) {
      if (options_.is_comment(line.text)) return;
      at_top_ = false;
      if (looks_like_json(line.text)) {
        sink_.note(line.number, "this line looks like JSON; to read it so, give --format jsonl");
      }
      // Excel obeys such a first line, so programs that export for it write one.
      if (!splitter_ && line.text.size() == 5 && line.text.starts_with("sep=")) {
        return start(line.text.back());
      }
    }
    if (splitter_) return split(line);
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

  void start(char delimiter) {
    splitter_.emplace(delimiter, rows_.quoting());
    rows_.set_delimiter(delimiter);
  }

  void end_sample() {
    if (splitter_) return;
    std::vector<Line> evidence = sample_;
    std::erase_if(evidence, [this](const Line& line) { return options_.is_comment(line.text); });
    start(find_delimiter(evidence, usual_delimiter_, rows_.columns(), rows_.quoting()));
    for (const Line& line : sample_) split(line);
    sample_.clear();
    sample_text_.clear();
  }

  void split(const Line& line) {
    if (!splitter_->open() && options_.is_comment(line.text)) return;
    if (rows_.quoting() == Quoting::postgres && is_past_copied_rows(line)) return;
    const CellSplitter::Outcome outcome = splitter_->feed(line);
    const std::uint64_t first_line = splitter_->first_line();
    if (outcome == CellSplitter::Outcome::row) return rows_.add(first_line, splitter_->cells());
    if (outcome == CellSplitter::Outcome::malformed) return refuse(first_line, line);
    if (splitter_->row_size() > max_row_size_) {
      throw BadInput(first_line, "a quote opens a cell that is still not closed at the limit of " +
                                     std::to_string(max_row_size_) + " bytes" + remedy);
    }
  }

  /// What follows the end mark is SQL or another table, and must not pass for rows.
  bool is_past_copied_rows(const Line& line) {
    if (copy_ended_ && !line.text.empty()) {
      throw BadInput(line.number,
                     "the file goes on after \\., which ends the rows of a COPY; give the rows of "
                     "one table alone");
    }
    copy_ended_ = copy_ended_ || line.text == copy_end;
    return copy_ended_;
  }

  void refuse(std::uint64_t first_line, const Line& last) {
    if (first_line != last.number) {
      // Skipping this would silently take the good rows in between with it.
      throw BadInput(first_line, "a quote opens a cell that does not end properly on line " +
                                     std::to_string(last.number) + remedy);
    }
    // A title may say anything.
    if (rows_.awaits_header() && rows_.columns().named()) {
      return rows_.pass_over(first_line, last.text);
    }
    sink_.bad_row(first_line,
                  "a quote is out of place: in a quoted cell it is written twice" + remedy);
  }

  const ReadOptions& options_;
  RowSink& sink_;
  TableRows rows_;
  std::size_t max_row_size_;
  char usual_delimiter_;
  std::optional<CellSplitter> splitter_;
  bool at_top_ = true;  // There have been only comments.
  bool copy_ended_ = false;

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
