#include "tools/formats/reader.hpp"

#include <utility>

#include "tools/formats/parsers.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {
namespace {

/// Room for a key and for a value of 16 MiB at its most swollen, so that every dump loads.
std::size_t usual_max_line_size(Format format) {
  constexpr std::size_t mebibyte = 1U << 20U;
  switch (format) {
    case Format::lines: return mebibyte;
    case Format::csv: return 33 * mebibyte;
    case Format::mdb: return 49 * mebibyte;
    case Format::jsonl: return 97 * mebibyte;
    case Format::tsv: break;
  }
  return 65 * mebibyte;
}

}  // namespace

std::optional<Format> format_of_file(std::string_view path) {
  const std::u32string name = fold_case(path);
  if (name.ends_with(U".CSV")) return Format::csv;
  if (name.ends_with(U".TSV") || name.ends_with(U".TAB")) return Format::tsv;
  if (name.ends_with(U".MDB")) return Format::mdb;
  if (name.ends_with(U".JSONL") || name.ends_with(U".NDJSON")) return Format::jsonl;
  return std::nullopt;
}

Reader::Reader(ReadOptions options, RowSink& sink)
    : options_(std::move(options)),
      sink_(sink),
      splitter_(*this, 0),
      decoder_(options_.encoding, splitter_, sink) {
  use(options_.format.value_or(Format::lines));
}

void Reader::line(const Line& line) {
  if (line.number <= options_.skip_lines) return;
  if (line.number == 1 && !options_.format && line.text == "VERSION=3") use(Format::mdb);
  parser_->line(line);
}

void Reader::overlong_line(std::uint64_t number, const std::string& reason) {
  if (number <= options_.skip_lines) return;
  parser_->overlong_line(number, reason + ", which --max-line-size sets");
}

void Reader::use(Format format) {
  const std::size_t limit = options_.max_line_size.value_or(usual_max_line_size(format));
  splitter_.set_limit(limit);
  switch (format) {
    case Format::lines: parser_ = lines_parser(options_, sink_); break;
    case Format::tsv:
    case Format::csv: parser_ = table_parser(options_, limit, sink_); break;
    case Format::mdb: parser_ = mdb_parser(options_, sink_); break;
    case Format::jsonl: parser_ = jsonl_parser(options_, sink_); break;
  }
}

}  // namespace shmtree::formats
