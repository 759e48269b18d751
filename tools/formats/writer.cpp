#include "tools/formats/writer.hpp"

#include <csv.h>

#include <algorithm>

#include "tools/formats/escape.hpp"
#include "tools/formats/mdb_print.hpp"

namespace shmtree::formats {
namespace {

/// Also whatever a reader could take for another delimiter, for padding or for a file's preamble.
bool needs_quotes(std::string_view cell) {
  const auto is_special = [](char byte) {
    return byte == '"' || byte == ',' || byte == ';' || byte == '|' ||
           static_cast<unsigned char>(byte) < ' ';
  };
  return std::ranges::any_of(cell, is_special) || cell.starts_with(' ') || cell.ends_with(' ') ||
         cell.starts_with("\xef\xbb\xbf") || cell.starts_with("sep=");
}

bool looks_like_formula(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of(' ');
  return first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(cell[first]) != std::string_view::npos;
}

void append_csv_cell(std::string& text, std::string_view cell, bool guard_formulas) {
  std::string guarded;
  if (guard_formulas && looks_like_formula(cell)) cell = guarded.append("'").append(cell);
  if (!needs_quotes(cell)) {
    text += cell;
    return;
  }
  const std::size_t start = text.size();
  const std::size_t room = 2 * cell.size() + 2;
  text.resize(start + room);
  text.resize(start + csv_write(&text[start], room, cell.data(), cell.size()));
}

void append_mdb_line(std::string& text, std::string_view bytes, bool print) {
  text += ' ';
  (print ? append_mdb_print : append_hex)(text, bytes);
  text += '\n';
}

}  // namespace

void append_prologue(std::string& text, const WriteOptions& options) {
  if (options.format != Format::mdb) return;
  text += options.print ? "VERSION=3\nformat=print\n" : "VERSION=3\nformat=bytevalue\n";
  text += "type=btree\nmapsize=" + std::to_string(options.map_size) + "\nHEADER=END\n";
}

void append_row(std::string& text, const WriteOptions& options, std::string_view key,
                std::string_view value) {
  if (options.format == Format::mdb) {
    append_mdb_line(text, key, options.print);
    append_mdb_line(text, value, options.print);
  } else if (options.format == Format::csv) {
    append_csv_cell(text, key, options.guard_formulas);
    text += ',';
    append_csv_cell(text, value, options.guard_formulas);
    text += '\n';
  } else {
    append_escaped(text, key);
    text += '\t';
    append_escaped(text, value);
    text += '\n';
  }
}

void append_epilogue(std::string& text, const WriteOptions& options) {
  if (options.format == Format::mdb) text += "DATA=END\n";
}

}  // namespace shmtree::formats
