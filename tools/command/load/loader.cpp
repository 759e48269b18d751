#include "tools/command/load/loader.hpp"

#include "tools/command/input_file.hpp"
#include "tools/command/notation.hpp"
#include "tools/command/output.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/reader.hpp"

namespace shmtree::command {
namespace {

constexpr std::uint64_t most_skips_told = 100;

}  // namespace

void Loader::load(const std::string& path, const formats::ReadOptions& options) {
  InputFile file(path);
  file_name_ = file.name();
  try {
    formats::Reader reader(options, *this);
    for (std::string_view chunk; !(chunk = file.read_chunk()).empty();) {
      reader.feed(chunk);
      destination_.flush();  // The next chunk of a pipe may be long in coming.
      progress_.show(bytes_ += chunk.size(), rows_);
    }
    reader.end_of_input();
  } catch (const formats::BadInput& fault) {
    throw Failure(Status::bad_input, place(fault.line()) + fault.what());
  }
}

void Loader::row(std::uint64_t line, std::string_view key, std::string_view value) {
  if (key.empty() || key.size() > settings_.max_key_size || value.size() > max_value_size) {
    return bad_row(line, size_fault(key, value));
  }
  std::string row_id;
  try {
    if (settings_.row_ids) value = row_id = row_id_from_text(value);
  } catch (const Failure& failure) {
    return bad_row(line, failure.what());
  }
  destination_.add(key, value);
  ++rows_;
}

void Loader::bad_row(std::uint64_t line, const std::string& reason) {
  if (!settings_.skip_bad_rows) throw formats::BadInput(line, reason);
  if (++skipped_ > most_skips_told + 1) return;
  progress_.clear();
  tell(skipped_ <= most_skips_told ? place(line) + "skipped: " + reason
                                   : "further bad rows are only counted");
}

void Loader::note(std::uint64_t line, const std::string& text) {
  progress_.clear();
  tell(place(line) + "note: " + text);
}

std::string Loader::size_fault(std::string_view key, std::string_view value) const {
  if (key.empty()) return "the key is empty, and a key has at least one byte";
  if (key.size() > settings_.max_key_size) {
    return "the key " + formats::cited(key) + " is too long: it has " +
           counted(key.size(), "byte") + ", and this index allows " +
           std::to_string(settings_.max_key_size);
  }
  return "the value is too large: it has " + counted(value.size(), "byte") + ", and the limit is " +
         in_bytes(max_value_size);
}

std::string Loader::place(std::uint64_t line) const {
  return file_name_ + ":" + std::to_string(line) + ": ";
}

}  // namespace shmtree::command
