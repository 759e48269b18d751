#include "tools/formats/cell_decoder.hpp"

#include "tools/formats/copy_text.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::formats {
namespace {

/// `scan` prints no header, so a TSV file that has one comes from elsewhere.
Quoting usual_quoting(const ReadOptions& options, bool has_header) {
  return options.format == Format::tsv && !has_header ? Quoting::backslash : Quoting::quotes;
}

}  // namespace

CellDecoder::CellDecoder(const ReadOptions& options, bool has_header, RowSink& sink)
    : quoting_(options.quoting.value_or(usual_quoting(options, has_header))),
      assumed_(options.format == Format::tsv && !options.quoting),
      literal_(quoting_ == Quoting::none || (quoting_ == Quoting::quotes && !assumed_)),
      kept_quotes_(sink, assumed_ && quoting_ == Quoting::backslash),
      decoded_escapes_(sink, assumed_),
      null_(sink) {}

std::optional<std::string> CellDecoder::decode(std::uint64_t line, std::string_view& cell,
                                               std::string& storage) {
  if (kept_quotes_.due() && cell.starts_with('"')) {
    kept_quotes_.give(line, "the quotes of " + cited(cell) +
                                " were kept; if a spreadsheet saved this file, give --quoting "
                                "quotes");
  }
  if (literal_ || cell.find('\\') == std::string_view::npos) return std::nullopt;
  if (quoting_ == Quoting::backslash) return decode_as_scan_prints(line, cell, storage);
  if (quoting_ == Quoting::postgres) return decode_as_postgres_copies(line, cell, storage);
  return doubt_backslashes(line, cell, storage);
}

CellDecoder::Fault CellDecoder::decode_as_scan_prints(std::uint64_t line, std::string_view& cell,
                                                      std::string& storage) {
  if (cell == copy_null) {
    return "\\N is how PostgreSQL's COPY writes a null; to read such a file, give --quoting "
           "postgres";
  }
  if (!unescape(cell, storage)) {
    return "a backslash starts none of the escapes \\\\, \\t, \\n, \\r and \\xHH; if backslashes "
           "stand for themselves here, give --quoting none, or if PostgreSQL's COPY wrote them, "
           "--quoting postgres";
  }
  if (decoded_escapes_.due()) {
    decoded_escapes_.give(line,
                          "escapes such as \\t and \\n were decoded, as --quoting backslash does; "
                          "if backslashes stand for themselves here, give --quoting none");
  }
  cell = storage;
  return std::nullopt;
}

CellDecoder::Fault CellDecoder::decode_as_postgres_copies(std::uint64_t line,
                                                          std::string_view& cell,
                                                          std::string& storage) {
  if (cell == copy_null) {
    null_.give(line, "a null, \\N, was taken as empty");
    cell = {};
    return std::nullopt;
  }
  if (!unescape_copy_text(cell, storage)) {
    return "the line ends in a backslash; COPY writes a line break as \\n, and a backslash as \\\\";
  }
  cell = storage;
  return std::nullopt;
}

CellDecoder::Fault CellDecoder::doubt_backslashes(std::uint64_t line, std::string_view cell,
                                                  std::string& scratch) {
  if (cell == copy_null) {
    null_.give(line,
               "\\N was kept as it is; if it is a null from PostgreSQL's COPY, give --quoting "
               "postgres");
  }
  if (!unescape(cell, scratch)) return std::nullopt;
  return "a backslash here may or may not start an escape; give --quoting backslash if it does, "
         "or --quoting quotes if it stands for itself";
}

}  // namespace shmtree::formats
