#include "tools/formats/json_object.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>

#include "tools/formats/escape.hpp"
#include "tools/formats/json_numbers.hpp"

namespace shmtree::formats {
namespace {

using Json = nlohmann::json;

struct SyntaxError {
  std::size_t byte = 0;  ///< From 1.
  std::string cause;
};

/// Out of "[id] parse error at ... - invalid literal; last read: '...'", which may be very long.
std::string cause_of(const Json::exception& error) {
  std::string_view text = error.what();
  text = text.substr(0, std::min(text.find("; last read"), text.find(" parsing '")));
  for (const std::string_view lead : {"] ", " - "}) {
    if (const auto place = text.find(lead); place != std::string_view::npos) {
      text.remove_prefix(place + lead.size());
    }
  }
  return std::string(text);
}

/// Works on the parser's events. Writing out a parsed document would take a stack frame for each
/// level of nesting.
class FieldCollector final : public Json::json_sax_t {
 public:
  FieldCollector(std::vector<JsonField>& fields, JsonNumbers& numbers)
      : fields_(fields), numbers_(numbers) {}

  /// Nothing if the parser stopped only because the value is not an object.
  [[nodiscard]] const std::optional<SyntaxError>& error() const { return error_; }

  bool null() override {
    if (depth_ == 1) fields_.back().kind = JsonField::Kind::null;
    return write("null");
  }
  bool boolean(bool value) override { return write(value ? "true" : "false"); }
  bool number_integer(number_integer_t /*value*/) override { return number(); }
  bool number_unsigned(number_unsigned_t /*value*/) override { return number(); }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override {
    return number();
  }
  bool binary(binary_t& /*value*/) override { return false; }

  bool string(string_t& text) override {
    if (depth_ == 1) fields_.back().kind = JsonField::Kind::string;
    if (depth_ <= 1) return write(text);
    append_json_string(next_item(), text);
    return true;
  }

  bool key(string_t& name) override {
    if (depth_ == 1) {
      fields_.push_back({.name = name, .text = {}});
    } else {
      append_json_string(next_item(), name);
      fields_.back().text += ':';
    }
    return true;
  }

  bool start_object(std::size_t /*size*/) override { return depth_++ == 0 || write("{"); }
  bool start_array(std::size_t /*size*/) override { return depth_++ != 0 && write("["); }
  bool end_object() override { return close('}'); }
  bool end_array() override { return close(']'); }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    error_ = SyntaxError{.byte = position, .cause = cause_of(error)};
    return false;
  }

 private:
  /// The text of the latest field, with a comma if one must come before the next item.
  std::string& next_item() {
    std::string& text = fields_.back().text;
    if (!text.empty() && text.back() != '{' && text.back() != '[' && text.back() != ':') {
      text += ',';
    }
    return text;
  }

  bool write(std::string_view text) {
    if (depth_ == 0) return false;
    next_item() += text;
    return true;
  }

  bool number() {
    const std::string_view spelling = numbers_.next();
    if (depth_ == 1 && spelling == "NaN") fields_.back().kind = JsonField::Kind::null;
    return write(spelling);
  }

  bool close(char bracket) {
    if (--depth_ > 0) fields_.back().text += bracket;
    return true;
  }

  std::vector<JsonField>& fields_;
  JsonNumbers& numbers_;
  std::size_t depth_ = 0;
  std::optional<SyntaxError> error_;
};

std::string syntax_fault(std::string_view line, const SyntaxError& error) {
  if (error.byte > line.size()) {
    return "the JSON is cut short, or goes on in the next line; to put each object on one line, "
           "pipe the file through jq -c .";
  }
  return "the line is not valid JSON at byte " + std::to_string(error.byte) + " (" + error.cause +
         "): " + cited(line);
}

}  // namespace

std::optional<std::string> read_json_object(std::string_view line, std::vector<JsonField>& fields) {
  fields.clear();
  // The parser would take a NUL for the end, and never see the rest.
  if (const std::size_t nul = line.find('\0'); nul != std::string_view::npos) {
    return syntax_fault(line, {.byte = nul + 1, .cause = "a NUL"});
  }
  JsonNumbers numbers(line);
  FieldCollector collector(fields, numbers);
  if (Json::sax_parse(numbers.masked(), &collector)) return std::nullopt;
  if (const auto& error = collector.error()) return syntax_fault(line, *error);
  return cited(line) +
         " is not a JSON object; if the file is an array of them, pipe it through jq -c '.[]'";
}

std::string compact_object(const std::vector<JsonField>& fields) {
  std::string json = "{";
  for (const auto& [name, text, kind] : fields) {
    if (json.size() > 1) json += ',';
    append_json_string(json, name);
    json += ':';
    if (kind == JsonField::Kind::string) {
      append_json_string(json, text);
    } else {
      json += text;
    }
  }
  return json + '}';
}

void append_json_string(std::string& json, std::string_view text, bool ascii) {
  json += Json(text).dump(-1, ' ', ascii);
}

bool looks_like_json(std::string_view line) {
  if (line == "[" || line == "{") return true;
  return (line.starts_with('{') || line.starts_with("[{")) &&
         line.find("\":") != std::string_view::npos && line.find('\t') == std::string_view::npos;
}

}  // namespace shmtree::formats
