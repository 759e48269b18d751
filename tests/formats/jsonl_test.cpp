#include "tests/formats/checks.hpp"

namespace shmtree::formats::testing {
namespace {

using namespace std::string_view_literals;

const ReadOptions jsonl = {.format = Format::jsonl};
const ReadOptions id_and_v = by_name(Format::jsonl, "id", "v");

TEST_CASE("A JSON string is stored as its text, and any other value as compact JSON") {
  const auto stores = [](const std::string& json, const std::string& bytes) {
    gives_in_silence(R"({"v": )" + json + R"(, "id": 7})", id_and_v, {{"7", bytes}});
  };
  stores(R"("\u00e9\n\ud83d\ude00\"")", "é\n😀\"");
  stores("null", "null");
  stores(R"({"z": [1, {}, [], "a\tb"], "id": false})", R"({"z":[1,{},[],"a\tb"],"id":false})");
  stores("[1.50, 123456789012345678901234567890]", "[1.50,123456789012345678901234567890]");
  const std::string deep = std::string(100'000, '[') + std::string(100'000, ']');
  stores(deep, deep);
}

TEST_CASE("Numbers keep their spelling, and so do Python's NaN and Infinity") {
  const auto keeps = [](const std::string& number) {
    const std::string nested = R"([1,"\"2 NaN\\",)" + number + R"(,{"3":4}])";
    gives_in_silence(R"({"unused": )" + number + R"(, "id": "a", "v": )" + number + "}\n" +
                         R"({"v":)" + nested + R"(,"id":-0})",
                     id_and_v, {{"a", number}, {"-0", nested}});
  };
  for (const char* number : {"0", "-0", "-0.0", "1E+2", "0e-0", "1e400", "-1.5e99999", "1e-400",
                             "18446744073709551616", "NaN", "Infinity", "-Infinity"}) {
    keeps(number);
  }
  for (const std::string bad : {"01", "-", "+1", ".5", "1.", "1e", "1e+", "1.5.2", "0x1", "1 2",
                                "1x", "-NaN", "NaNa", "1Infinity"}) {
    says(read(R"({"id":1,"v":)" + bad + "}", id_and_v).bad_rows, 1, "not valid JSON");
  }
}

TEST_CASE("The fields are those of a dump, or the other of two, or are asked for") {
  gives(R"({"n":1,"value":"v","key":"k"})", jsonl, {{"k", "v"}});
  gives(R"({"key_hex":"ff","value_hex":"fe"})", jsonl, {{"\xff", "\xfe"}});
  const ReadOptions by_id = {.format = Format::jsonl, .key_column = Column{.name = "id"}};
  gives(R"({"name":"Ann","id":"a"})", by_id, {{"a", "Ann"}});
  says(read(R"({"id":1,"a":2,"b":3})", by_id).fault, 1, "--value-column");
  says(read(R"({"id":1,"a":2})", jsonl).fault, 1, "--key-column");
  says(read("{\"id\":1,\"a\":2}\n{\"id\":2,\"b\":3}", by_id).bad_rows, 2, "no field 'a'");
}

TEST_CASE("A deadline is read beside the fields of a dump, and nowhere else") {
  const auto row = [](const std::string& deadline) {
    return R"({"key":"k","id":"i","value":"v","v":"w","expires_at_ms":)" + deadline + "}\n";
  };
  const Reading reading = read(row("1700000000123") +
                                   R"({"key":"k","value":"v"})"
                                   "\n" +
                                   row("null"),
                               jsonl);
  CHECK(reading.expiries == std::vector<RowExpiry>{1'700'000'000'123, std::nullopt, std::nullopt});
  CHECK(read(row("17.0"), jsonl).expiries == std::vector<RowExpiry>{17});
  CHECK(read(row("NaN"), jsonl).expiries == std::vector<RowExpiry>(1));
  for (const char* bad : {"1.5", "-1", "0", R"("soon")", "99999999999999999999"}) {
    says(read(row(bad), jsonl).bad_rows, 1, "milliseconds since 1970");
    CHECK(read(row(bad), id_and_v).expiries == std::vector<RowExpiry>(1));
  }
}

TEST_CASE("A dot is the whole object") {
  gives(R"({ "id": "a", "n": [ 1 ] })", by_name(Format::jsonl, "id", "."),
        {{"a", R"({"id":"a","n":[1]})"}});
}

TEST_CASE("A line that is not one object with a key is bad, and its neighbours are not") {
  for (const auto& [line, words] : {
           std::pair{R"({"id":1,"v":)"sv, "cut short"},
           std::pair{R"({"id":1,"v":2} x)"sv, "at byte 16"},
           std::pair{"{\"id\":1,\"v\":2}\0x"sv, "NUL"},
           std::pair{R"([{"id":1,"v":2}])"sv, "jq -c '.[]'"},
           std::pair{R"("text")"sv, "not a JSON object"},
           std::pair{R"({"id":null,"v":2})"sv, "is null"},
           std::pair{R"({"id":1,"id":2,"v":3})"sv, "two fields"},
           std::pair{R"({"ID":1,"v":2})"sv, "has 'ID', 'v'"},
           std::pair{R"({"id":1})"sv, "--allow-short-rows"},
           std::pair{"{\"id\":\"\xe9\",\"v\":2}"sv, "--encoding"},
           std::pair{"# users"sv, "--comment '#'"},
           std::pair{"// users"sv, "--comment '//'"},
           std::pair{R"({"id":1,"v":nan})"sv, "(invalid literal)"},
           std::pair{R"({"id":NaN,"v":2})"sv, "is NaN"},
       }) {
    const Reading reading = read(std::string(line) + "\n \n{\"id\":\"z\",\"v\":0}", id_and_v);
    says(reading.bad_rows, 1, words);
    CHECK(reading.rows == Rows{{"z", "0"}});
  }
}

TEST_CASE("Values may be missing on request, but not all of them in silence") {
  ReadOptions options = id_and_v;
  options.allow_short_rows = true;
  gives_in_silence("{\"id\":1,\"v\":2}\n{\"id\":3}", options, {{"1", "2"}, {"3", ""}});
  says(read(R"({"id":1,"w":2})", options).notes, 1, "--value-column");
}

TEST_CASE("JSON that is read as another format gets a note, and is never passed over whole") {
  const std::string line = R"({"id":"a","v":"b"})";
  says(read(line, {}).notes, 1, "--format jsonl");
  const Reading reading = read(line, by_name(Format::csv, "id", "v"));
  says(reading.notes, 1, "--format jsonl");
  says(reading.fault, 1, "found no header");
}

}  // namespace
}  // namespace shmtree::formats::testing
