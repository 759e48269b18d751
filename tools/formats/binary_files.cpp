#include "tools/formats/binary_files.hpp"

#include <algorithm>
#include <array>

#include "tools/formats/utf8.hpp"

namespace shmtree::formats {
namespace {

using namespace std::string_view_literals;

/// In `magic`, a ? stands for any byte.
struct BinaryKind {
  std::string_view magic;
  std::string_view name;
  std::string_view command;
};

constexpr std::size_t telling_size = 24;

constexpr std::string_view lmdb_command =
    "mdb_dump DIRECTORY | shmtree load NAME (mdb_dump -n FILE, unless the file is data.mdb)";
constexpr std::string_view berkeley_command = "db_dump FILE | shmtree load NAME";
constexpr std::string_view berkeley_hash_command =
    "db_dump FILE | sed s/^type=hash/type=btree/ | shmtree load NAME";

// A Berkeley DB file starts with the number of a log file, whose upper bytes are zero.
constexpr std::array binary_kinds = {
    BinaryKind{"\x1f\x8b", "compressed with gzip", "zcat FILE | shmtree load NAME --format FORMAT"},
    BinaryKind{"\x28\xb5\x2f\xfd", "compressed with zstd",
               "zstdcat FILE | shmtree load NAME --format FORMAT"},
    BinaryKind{"\3757zXZ", "compressed with xz", "xzcat FILE | shmtree load NAME --format FORMAT"},
    BinaryKind{"BZh?1AY&SY", "compressed with bzip2",
               "bzcat FILE | shmtree load NAME --format FORMAT"},
    BinaryKind{"\x04\x22\x4d\x18", "compressed with lz4",
               "lz4cat FILE | shmtree load NAME --format FORMAT"},
    BinaryKind{"PK\x03\x04", "a zip archive or a workbook", "unzip FILE, or save the sheet as CSV"},
    BinaryKind{"\xd0\xcf\x11\xe0", "an Office file", "save the sheet as CSV"},
    BinaryKind{"\0\1\0\0Standard "sv, "an Access database",
               "mdb-export FILE TABLE | shmtree load NAME --format csv --header"},
    BinaryKind{"SQLite format 3\0"sv, "an SQLite database",
               "sqlite3 -csv FILE 'select KEY, VALUE from TABLE' | shmtree load NAME --format csv "
               "--delimiter ,"},
    BinaryKind{"\0\0\0\0????????????\xde\xc0\xef\xbe"sv, "an LMDB database", lmdb_command},
    BinaryKind{"???\0????????\x62\x31\x05\0"sv, "a Berkeley DB database", berkeley_command},
    BinaryKind{"\0???????????\0\x05\x31\x62"sv, "a Berkeley DB database", berkeley_command},
    BinaryKind{"???\0????????\x61\x15\x06\0"sv, "a Berkeley DB hash table", berkeley_hash_command},
    BinaryKind{"\0???????????\0\x06\x15\x61"sv, "a Berkeley DB hash table", berkeley_hash_command},
    BinaryKind{"shmsnap\n", "a shmtree snapshot", "shmtree restore NAME FILE"},
    BinaryKind{"shmtree\n", "a shmtree index", "shmtree dump ./FILE | shmtree load NAME"},
};

/// As far as both go.
bool agrees(std::string_view magic, std::string_view start) {
  const auto [in_magic, in_start] = std::ranges::mismatch(
      magic, start, [](char wanted, char byte) { return wanted == '?' || wanted == byte; });
  return in_magic == magic.end() || in_start == start.end();
}

/// A magic number that is itself text, as a line "shmtree" is, proves nothing alone.
bool proves(std::string_view magic, std::string_view start) {
  if (start.size() < magic.size() || !agrees(magic, start)) return false;
  const auto is_control = [](unsigned char byte) { return byte < '\t'; };
  return text_prefix_size(magic) < magic.size() ||
         std::ranges::any_of(start.substr(0, telling_size), is_control);
}

}  // namespace

bool may_yet_prove_binary(std::string_view start) {
  return start.size() < telling_size &&
         std::ranges::any_of(binary_kinds,
                             [start](const BinaryKind& kind) { return agrees(kind.magic, start); });
}

std::optional<std::string> binary_file_advice(std::string_view start) {
  for (const auto& [magic, name, command] : binary_kinds) {
    if (proves(magic, start)) return std::string(name).append("; try this: ").append(command);
  }
  return std::nullopt;
}

}  // namespace shmtree::formats
