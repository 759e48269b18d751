#include "tools/command/load/input_options.hpp"

#include <utility>

#include "tools/command/quantities.hpp"
#include "tools/formats/cell_splitter.hpp"
#include "tools/formats/reader.hpp"

namespace shmtree::command {

using formats::Format;
using formats::Quoting;

const OptionGroup input_options = {
    "Reading files",
    {{"format", "lines|tsv|csv|mdb|jsonl",
      "the format (default: by the extension; mdb if it starts as a dump does; else lines)"},
     {"encoding", "NAME",
      "such as windows-1252, or raw for bytes as they are (default: UTF-8, or by the byte-order "
      "mark)"},
     {"comment", "PREFIX", "skip the lines that start with this, such as '#'"},
     {"skip-lines", "N", "skip the first N lines of each file"},
     {"header", "", "the first row names the columns; a title above it is skipped"},
     {"key-column", "COLUMN",
      "a number from 1, a name in the header, or a JSON field (default: 1, or the field 'key')"},
     {"value-column", "COLUMN",
      "the same, or . for the whole JSON object (default: the other of two; else 2, or the field "
      "'value')"},
     {"keys-only", "", "read only the keys, and give each an empty value"},
     {"allow-short-rows", "", "give an empty value to a row that has a key but no value"},
     {"delimiter", "CHARACTER", "between cells (default: tab for tsv; for csv, found in the file)"},
     {"quoting", "backslash|quotes|none|postgres",
      "how cells are protected (default: backslash for tsv without a header, as scan prints; "
      "else quotes); postgres is the text that COPY writes"},
     {"database", "NAME", "mdb: which database to take from a dump of several"},
     {"bare-backslashes", "", "mdb: the dump is from mdb_dump -p before version 0.9.25"},
     {"max-line-size", "SIZE",
      "refuse a longer line (default 1M for lines, 33M for csv, 49M for mdb, 65M for tsv, 97M for "
      "jsonl)"}}};

namespace {

/// A name may be a number, as 20240131 is, or the 0 with which pandas starts a header.
std::optional<formats::Column> column_of(const Arguments& arguments, std::string_view option,
                                         std::optional<Format> format) {
  const std::optional<std::string> text = arguments.text(option);
  if (!text) return std::nullopt;
  const std::optional<std::int64_t> number = parse_integer<std::int64_t>(*text);
  const bool is_name = !number || format == Format::jsonl ||
                       std::cmp_greater(*number, formats::max_columns) ||
                       (*number < 1 && arguments.has("header"));
  if (is_name && !text->empty()) return formats::Column{.name = *text};
  return formats::Column{.number = arguments.number(option, 1, formats::max_columns).value_or(1),
                         .name = *text};
}

std::optional<std::string> comment_of(const Arguments& arguments) {
  std::optional<std::string> prefix = arguments.text("comment");
  if (prefix && prefix->empty()) arguments.refuse_value("comment", "a prefix such as '#'");
  return prefix;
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

std::optional<Quoting> quoting_of(const Arguments& arguments) {
  return arguments.choice("quoting",
                          {Quoting::backslash, Quoting::quotes, Quoting::none, Quoting::postgres});
}

std::optional<Format> format_of(const Arguments& arguments, const std::string& path) {
  const std::optional<Format> chosen = arguments.choice(
      "format", {Format::lines, Format::tsv, Format::csv, Format::mdb, Format::jsonl});
  if (chosen) return chosen;
  if (const std::optional<Format> by_name = formats::format_of_file(path)) return by_name;
  if (quoting_of(arguments) == Quoting::postgres) return Format::tsv;
  // Columns imply a table, and the CSV reader finds a tab as readily as a comma.
  if (arguments.has("key-column") || arguments.has("value-column") || arguments.has("delimiter")) {
    return Format::csv;
  }
  if (arguments.has("database") || arguments.has("bare-backslashes")) return Format::mdb;
  return std::nullopt;
}

void refuse_misfits(const Arguments& arguments, std::optional<Format> format) {
  if (!formats::has_columns(format)) {
    arguments.forbid({"key-column", "value-column", "allow-short-rows"},
                     "is for --format tsv or csv, or jsonl");
  }
  if (!formats::is_table(format)) {
    arguments.forbid({"delimiter", "quoting"}, "is for --format tsv or csv");
  }
  if (format == Format::jsonl)
    arguments.forbid({"header"}, "is not for JSON, which names its fields");
  if (format == Format::mdb) {
    arguments.forbid({"header", "comment", "skip-lines"}, "is not for an mdb dump");
  } else {
    arguments.forbid({"database", "bare-backslashes"}, "is for --format mdb");
  }
  arguments.allow_only_one_of({"keys-only", "value-column"});
  arguments.allow_only_one_of({"keys-only", "row-id"});
}

}  // namespace

formats::ReadOptions read_options(const Arguments& arguments, const std::string& path) {
  const std::optional<Format> format = format_of(arguments, path);
  refuse_misfits(arguments, format);
  return {
      .format = format,
      .encoding = encoding_of(arguments),
      .max_line_size = arguments.size("max-line-size"),
      .skip_lines = arguments.number("skip-lines").value_or(0),
      .comment = comment_of(arguments),
      .header = arguments.has("header"),
      .key_column = column_of(arguments, "key-column", format),
      .value_column = column_of(arguments, "value-column", format),
      .keys_only = arguments.has("keys-only") || arguments.has("delete"),
      .allow_short_rows = arguments.has("allow-short-rows"),
      .delimiter = delimiter_of(arguments),
      .quoting = quoting_of(arguments),
      .database = arguments.text("database"),
      .bare_backslashes = arguments.has("bare-backslashes"),
  };
}

}  // namespace shmtree::command
