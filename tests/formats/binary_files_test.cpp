#include "tests/formats/checks.hpp"

namespace shmtree::formats::testing {
namespace {

using namespace std::string_view_literals;

TEST_CASE("A binary file is named, however slowly its first bytes come") {
  for (const auto& [start, command] : {
           std::pair{"\3757zXZ\0\0\4"sv, "xzcat"},
           std::pair{"BZh91AY&SY\x9a\x3e\x11\x42\0\0"sv, "bzcat"},
           std::pair{"SQLite format 3\0\x10\0"sv, "sqlite3 -csv"},
           std::pair{"\0\0\0\0\0\0\0\0\0\0\x08\0\0\0\0\0\xde\xc0\xef\xbe"sv, "mdb_dump"},
           std::pair{"\0\0\0\0\1\0\0\0\0\0\0\0\x62\x31\x05\0"sv, "db_dump"},
           std::pair{"\0\0\0\0\0\0\0\1\0\0\0\0\0\x05\x31\x62"sv, "db_dump"},
           std::pair{"shmsnap\n\1\0\0\0"sv, "shmtree restore"},
       }) {
    const Reading reading = read(start, csv, 1);
    says(reading.fault, 1, command);
    CHECK(reading.fault.find("--encoding") == std::string::npos);
  }
}

TEST_CASE("Text that starts as a binary file does is still text") {
  gives_in_silence("shmtree\nshmsnap\n", lines, {{"shmtree", "1"}, {"shmsnap", "2"}});
  gives_in_silence("BZh91AY&SY\n", lines, {{"BZh91AY&SY", "1"}});
}

TEST_CASE("With an encoding any bytes may be keys, so a binary file only gets a note") {
  gives("\x1f\x8b\x08", {.encoding = "raw"}, {{"\x1f\x8b\x08", "1"}});
  says(read("\x1f\x8b\x08", {.encoding = "raw"}).notes, 1, "gzip");
}

TEST_CASE("An unknown binary file is not taken for UTF-16") {
  says(read("\x07\0\0\0\x01"sv, lines).fault, 1, "probably not text");
}

}  // namespace
}  // namespace shmtree::formats::testing
