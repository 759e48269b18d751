// JSON Lines: an object on each line, of whose fields one is the key and one the value.
#include <algorithm>
#include <charconv>
#include <vector>

#include "tools/formats/cell_splitter.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/json_object.hpp"
#include "tools/formats/parsers.hpp"
#include "tools/formats/text_check.hpp"

namespace shmtree::formats {
namespace {

/// As a value's field, this stands for the whole object, as it does in jq.
constexpr std::string_view whole_object = ".";

std::optional<std::string> name_of(const std::optional<Column>& column) {
  return column ? std::optional(column->name) : std::nullopt;
}

class JsonlParser final : public LineSink {
 public:
  JsonlParser(const ReadOptions& options, RowSink& sink)
      : options_(options),
        sink_(sink),
        text_check_(options, sink),
        key_name_(name_of(options.key_column)),
        value_name_(name_of(options.value_column)) {}

  void line(const Line& line) override {
    const bool blank = line.text.find_first_not_of(" \t") == std::string_view::npos;
    if (blank || options_.is_comment(line.text)) return;
    if (const auto fault = read_json_object(line.text, fields_)) {
      return sink_.bad_row(line.number, likelier_fault(line.text).value_or(*fault));
    }
    if (first_line_ == 0) choose_fields(line.number);
    if (const auto fault = read_row()) return sink_.bad_row(line.number, *fault);
    if (const auto fault = read_expiry()) return sink_.bad_row(line.number, *fault);
    text_check_.watch_padding(line.number, *key_);
    sink_.row(line.number, *key_, value_.value_or(""), expiry_);
  }

  void overlong_line(std::uint64_t number, const std::string& reason) override {
    sink_.bad_row(number, reason);
  }

  void finish() override {
    if (first_line_ == 0 || !options_.allow_short_rows || options_.keys_only || had_value_) return;
    sink_.note(first_line_, "no object has a field " + cited(*value_name_) +
                                ", so every value is empty; choose another with --value-column");
  }

 private:
  using Fault = std::optional<std::string>;

  [[nodiscard]] Fault likelier_fault(std::string_view text) const {
    for (const std::string mark : {"#", "//"}) {
      if (text.starts_with(mark))
        return "JSON has no comments; to skip them, give --comment '" + mark + "'";
    }
    return text_check_.fault(text);
  }

  /// Once, so that objects of another shape are refused and not read by other fields.
  void choose_fields(std::uint64_t line) {
    first_line_ = line;
    if (!key_name_) key_name_ = choose(line, "key", value_name_);
    if (!value_name_ && !options_.keys_only) value_name_ = choose(line, "value", key_name_);
  }

  /// The field that `dump` would call `role`, or else the one that is left beside `taken`.
  [[nodiscard]] std::string choose(std::uint64_t line, const std::string& role,
                                   const std::optional<std::string>& taken) const {
    if (taken != role && (has(role) || has(role + "_hex"))) return role;
    if (taken && fields_.size() == 2 && has(*taken)) {
      return fields_[fields_[0].name == *taken ? 1 : 0].name;
    }
    throw BadInput(
        line, "which field is the " + role + "? " + list_of_fields() + "; choose with --" + role +
                  "-column" +
                  (role == "key" ? "" : ", where . is the whole object, or give --keys-only"));
  }

  Fault read_row() {
    if (auto fault = find(*key_name_, key_, key_bytes_)) return fault;
    if (!key_) return missing(*key_name_);
    const auto is_null_key = [this](const JsonField& field) {
      return field.kind == JsonField::Kind::null && field.name == *key_name_;
    };
    if (std::ranges::any_of(fields_, is_null_key)) {
      return "the field " + cited(*key_name_) + " is " + std::string(*key_) +
             ", so the row has no key";
    }
    if (options_.keys_only) return std::nullopt;

    if (auto fault = find(*value_name_, value_, value_bytes_)) return fault;
    if (*value_name_ == whole_object) value_ = value_bytes_ = compact_object(fields_);
    had_value_ = had_value_ || value_;
    if (value_ || options_.allow_short_rows) return std::nullopt;
    return missing(*value_name_) + "; for an empty value, give --allow-short-rows";
  }

  /// Only a dump's own fields have a deadline beside them. In other objects that field is data.
  Fault read_expiry() {
    expiry_.reset();
    if (options_.keys_only || key_name_ != "key" || value_name_ != "value") return std::nullopt;
    const std::string name(expiry_field);
    std::optional<std::string_view> text;
    std::string unused;
    if (auto fault = find(name, text, unused)) return fault;
    if (!text || text == "null" || text == "NaN") return std::nullopt;
    if (text->ends_with(".0")) text->remove_suffix(2);  // As pandas writes a column that has nulls.
    const char* const end = text->data() + text->size();
    const auto parsed = std::from_chars(text->data(), end, expiry_.emplace());
    if (parsed.ec == std::errc() && parsed.ptr == end && *expiry_ > 0) return std::nullopt;
    return "the field " + cited(name) + " is " + cited(*text) +
           ", not a whole number of milliseconds since 1970; mend it, or make it null";
  }

  /// Leaves `bytes` empty if there is no such field. `dump` puts what is not text in NAME_hex.
  Fault find(const std::string& name, std::optional<std::string_view>& bytes,
             std::string& storage) const {
    bytes.reset();
    for (const JsonField& field : fields_) {
      if (field.name != name) continue;
      if (bytes) return "the object has two fields named " + cited(name);
      bytes = field.text;
    }
    if (bytes || (name != "key" && name != "value")) return std::nullopt;

    if (auto fault = find(name + "_hex", bytes, storage); fault || !bytes) return fault;
    if (!from_hex(*bytes, storage)) return cited(*bytes) + " is not pairs of hex digits";
    bytes = storage;
    return std::nullopt;
  }

  [[nodiscard]] bool has(const std::string& name) const {
    return std::ranges::count(fields_, name, &JsonField::name) != 0;
  }

  [[nodiscard]] std::string missing(const std::string& name) const {
    return "there is no field " + cited(name) + ". " + list_of_fields();
  }

  [[nodiscard]] std::string list_of_fields() const {
    std::vector<std::string_view> names;
    names.reserve(fields_.size());
    for (const JsonField& field : fields_) names.emplace_back(field.name);
    return "This object has " + (names.empty() ? "none" : cited_cells(names));
  }

  const ReadOptions& options_;
  RowSink& sink_;
  TextCheck text_check_;

  std::optional<std::string> key_name_;
  std::optional<std::string> value_name_;
  std::uint64_t first_line_ = 0;  // Of the first object.
  bool had_value_ = false;

  // Of the latest object.
  std::vector<JsonField> fields_;
  std::optional<std::string_view> key_;
  std::optional<std::string_view> value_;
  RowExpiry expiry_;
  std::string key_bytes_;
  std::string value_bytes_;
};

}  // namespace

std::unique_ptr<LineSink> jsonl_parser(const ReadOptions& options, RowSink& sink) {
  return std::make_unique<JsonlParser>(options, sink);
}

}  // namespace shmtree::formats
