#include "tools/command/load/input_options.hpp"

#include "tools/command/quantities.hpp"
#include "tools/formats/cell_splitter.hpp"
#include "tools/formats/reader.hpp"

namespace shmtree::command {

using formats::Format;
using formats::Quoting;

const OptionGroup input_options = {
    "Reading files",
    {{"format", "lines|tsv|csv|mdb",
      "the format (default: by the extension; mdb if it starts as a dump does; else lines)"},
     {"encoding", "NAME",
      "such as windows-1252, or raw for bytes as they are (default: UTF-8, or by the byte-order "
      "mark)"},
     {"header", "", "the first row names the columns; a title above it is skipped"},
     {"key-column", "COLUMN", "a number from 1, or a name in the header (default 1)"},
     {"value-column", "COLUMN", "a number from 1, or a name in the header (default 2)"},
     {"delimiter", "CHARACTER", "between cells (default: tab for tsv; for csv, found in the file)"},
     {"quoting", "backslash|quotes|none",
      "how cells are protected (default: backslash for tsv without a header, as scan prints; "
      "else quotes)"},
     {"database", "NAME", "mdb: which database to take from a dump of several"},
     {"bare-backslashes", "", "mdb: the dump is from mdb_dump -p before version 0.9.25"},
     {"max-line-size", "SIZE",
      "refuse a longer line (default 1M for lines, 33M for csv, 49M for mdb, 65M for tsv)"}}};

namespace {

std::optional<formats::Column> column_of(const Arguments& arguments, std::string_view option) {
  const std::optional<std::string> text = arguments.text(option);
  if (!text) return std::nullopt;
  if (!text->empty() && !parse_integer<std::int64_t>(*text)) return formats::Column{.name = *text};
  return formats::Column{.number = arguments.number(option, 1, formats::max_columns).value_or(1)};
}

std::optional<char> delimiter_of(const Arguments& arguments) {
  const std::optional<std::string> text = arguments.text("delimiter");
  if (!text) return std::nullopt;
  if (*text == "tab" || *text == "\\t") return '\t';
  if (text->size() == 1 && text->find_first_of("\"\r\n") == std::string::npos) return text->front();
  arguments.refuse_value("delimiter", "one ASCII character other than a quote, or 'tab'");
}

std::optional<std::string> encoding_of(const Arguments& arguments) {
  std::optional<std::string> encoding = arguments.text("encoding");
  try {
    formats::require_known_encoding(encoding);
  } catch (const formats::BadInput& fault) {
    throw UsageError(fault.what());
  }
  return encoding;
}

}  // namespace

formats::ReadOptions read_options(const Arguments& arguments, const std::string& path) {
  std::optional<Format> format =
      arguments.choice("format", {Format::lines, Format::tsv, Format::csv, Format::mdb});
  if (!format) format = formats::format_of_file(path);
  // Columns imply a table, and the CSV reader finds a tab as readily as a comma.
  if (!format && (arguments.has("key-column") || arguments.has("value-column") ||
                  arguments.has("delimiter"))) {
    format = Format::csv;
  }
  if (!format && (arguments.has("database") || arguments.has("bare-backslashes"))) {
    format = Format::mdb;
  }

  if (format != Format::tsv && format != Format::csv) {
    arguments.forbid({"key-column", "value-column", "delimiter", "quoting"},
                     "is for --format tsv or csv");
  }
  if (format == Format::mdb) {
    arguments.forbid({"header"}, "is not for an mdb dump");
  } else {
    arguments.forbid({"database", "bare-backslashes"}, "is for --format mdb");
  }
  return {
      .format = format,
      .encoding = encoding_of(arguments),
      .max_line_size = arguments.size("max-line-size"),
      .header = arguments.has("header"),
      .key_column = column_of(arguments, "key-column"),
      .value_column = column_of(arguments, "value-column"),
      .keys_only = arguments.has("delete"),
      .delimiter = delimiter_of(arguments),
      .quoting = arguments.choice("quoting", {Quoting::backslash, Quoting::quotes, Quoting::none}),
      .database = arguments.text("database"),
      .bare_backslashes = arguments.has("bare-backslashes"),
  };
}

}  // namespace shmtree::command
