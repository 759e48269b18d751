#include "tools/command/load/loader.hpp"

#include "tools/command/interruption.hpp"
#include "tools/command/notation.hpp"
#include "tools/command/output.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/reader.hpp"

namespace shmtree::command {
namespace {

constexpr std::uint64_t most_skips_told = 100;

}  // namespace

std::optional<Failure> Loader::load(std::span<Input> inputs) {
  std::optional<Failure> fault;
  try {
    for (Input& input : inputs) {
      const std::uint64_t skipped_before = skipped_;
      read(input);
      if (Interruption::asked()) return interruption();
      if (!fault && last_line_ == 0 && skipped_ > skipped_before) {
        fault.emplace(Status::bad_input, file_name_ + ": every row is bad, so none was loaded");
      }
    }
  } catch (const formats::BadInput& bad) {
    return Failure(Status::bad_input, place(bad.line()) + bad.what());
  } catch (const Failure& failure) {
    if (failure.status() != Status::bad_input) throw;
    return failure;
  }
  return fault;
}

void Loader::read(Input& input) {
  InputFile file = input.opened ? std::move(*input.opened) : InputFile(input.path);
  file_name_ = file.name();
  has_columns_ = formats::has_columns(input.options.format);
  last_line_ = 0;
  formats::Reader reader(input.options, *this);
  for (std::string_view chunk; !(chunk = file.read_chunk()).empty();) {
    reader.feed(chunk);
    destination_.flush();  // The next chunk of a pipe may be long in coming.
    progress_.show(bytes_ += chunk.size(), rows_);
  }
  // Ctrl-C also ends the writer of a pipe, perhaps in the middle of a row.
  if (!Interruption::asked()) reader.end_of_input();
}

Failure Loader::interruption() const {
  return {Status::failure, last_line_ == 0 ? file_name_ + ": interrupted before its first row"
                                           : place(last_line_) + "interrupted after this row"};
}

void Loader::row(std::uint64_t line, std::string_view key, std::string_view value,
                 formats::RowExpiry expiry) {
  if (key.empty() || key.size() > settings_.max_key_size || value.size() > max_value_size) {
    return bad_row(line, size_fault(key, value));
  }
  std::string row_id;
  try {
    if (settings_.row_ids) value = row_id = row_id_from_text(value);
  } catch (const Failure& failure) {
    return bad_row(line, failure.what());
  }
  const formats::Row row{key, value, expiry};
  destination_.add(row);
  if (has_expired(row)) ++expired_;
  last_line_ = line;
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
  if (key.empty()) {
    return std::string("the key is empty, and a key has at least one byte") +
           (has_columns_ ? "; if the keys are in another column, give --key-column" : "");
  }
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
