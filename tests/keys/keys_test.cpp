#include <shmtree/keys.h>
#include <shmtree/keys.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <cstdlib>
#include <fstream>
#include <random>
#include <sstream>

#include "tests/support/scratch.hpp"

namespace shmtree {
namespace {

using namespace std::string_literals;
using Row = std::tuple<std::string, std::int64_t, double, std::uint64_t>;

std::string from_hex(std::string_view hex) {
  std::string bytes;
  for (; !hex.empty(); hex.remove_prefix(2)) {
    bytes.push_back(static_cast<char>(std::stoi(std::string(hex.substr(0, 2)), nullptr, 16)));
  }
  return bytes;
}

std::string_view view(const shmtree_key& key) {
  return {reinterpret_cast<const char*>(key.bytes), key.size};
}

template <class... Parts>
int decoding_status(std::string_view key) {
  try {
    (void)decode_key<Parts...>(key);
    return SHMTREE_OK;
  } catch (const Error& error) {
    return static_cast<int>(error.code());
  }
}

/// Builds a key from the parts in vectors.txt, and reads each part back, in both languages.
struct Vector {
  std::string cpp_key;
  shmtree_key c_key = SHMTREE_KEY_INIT;

  template <class Part, class Append, class Read>
  void add(const Part& part, Append append, Read read) {
    const std::size_t start = cpp_key.size();
    append_key(cpp_key, part);
    REQUIRE(append(&c_key, part) == SHMTREE_OK);
    const std::string encoded = cpp_key.substr(start);
    CHECK(encode_key(decode_key<Part>(encoded)) == encoded);  // Not ==, which NaN would fail.
    Part back{};
    shmtree_key_reader reader{c_key.bytes + start, c_key.size - start};
    REQUIRE(read(&reader, &back) == SHMTREE_OK);
    CHECK(encode_key(back) == encoded);
    CHECK(reader.rest_size == 0);
  }

  void add(char kind, const std::string& text) {
    if (kind == 'i')
      add<std::int64_t>(std::stoll(text), shmtree_key_append_int, shmtree_key_read_int);
    if (kind == 'u')
      add<std::uint64_t>(std::stoull(text), shmtree_key_append_uint, shmtree_key_read_uint);
    if (kind == 'd')
      add(std::strtod(text.c_str(), nullptr), shmtree_key_append_double, shmtree_key_read_double);
    if (kind == 's') add(from_hex(text), append_string, read_string);
  }

  static int append_string(shmtree_key* key, const std::string& part) {
    return shmtree_key_append_string(key, part.data(), part.size());
  }

  static int read_string(shmtree_key_reader* reader, std::string* part) {
    std::size_t size = 0;
    part->resize(SHMTREE_MAX_KEY_SIZE);
    const int status = shmtree_key_read_string(reader, part->data(), part->size(), &size);
    part->resize(size);
    return status;
  }
};

/// Draws from few values of every width, so that rows often agree in their first parts.
class Rows {
 public:
  std::string bytes(std::string_view alphabet, unsigned longest) {
    std::string result(random_() % (longest + 1), '\0');
    for (char& byte : result) byte = alphabet[random_() % alphabet.size()];
    return result;
  }

  Row next() {
    const double real = std::ldexp(static_cast<double>(random_() % 5) - 2,
                                   static_cast<int>(random_() % 2090) - 1074);
    return {bytes("\0\1\2\xff"s, 2), static_cast<std::int64_t>(integer()), real, integer()};
  }

 private:
  std::uint64_t integer() {
    const std::uint64_t bits = random_() % 2 == 0 ? 0 : random_() >> (random_() % 64);
    return random_() % 2 == 0 ? bits : ~bits;
  }

  std::mt19937_64 random_{testing::seed()};
};

TEST_CASE("C++ and C give the bytes of the fixed vectors, which ascend") {
  std::ifstream file(SHMTREE_KEY_VECTORS);
  std::string previous;
  int count = 0;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with('#')) continue;
    CAPTURE(line);
    std::istringstream words(line);
    std::string hex;
    words >> hex;
    Vector vector;
    for (std::string part; words >> part;) vector.add(part[0], part.substr(2));
    CHECK(vector.cpp_key == from_hex(hex));
    CHECK(view(vector.c_key) == from_hex(hex));
    CHECK(std::exchange(previous, vector.cpp_key) < vector.cpp_key);
    ++count;
  }
  CHECK(count == 38);
}

TEST_CASE(
    "keys sort as their tuples do, decode to them, and share a prefix only by sharing parts") {
  Rows rows;
  for (int round = 0; round < 50'000; ++round) {
    const Row left = rows.next();
    const Row right = rows.next();
    const std::string key = encode_key(left);
    REQUIRE((key < encode_key(right)) == (left < right));
    REQUIRE(std::get<0>(decode_key<Row>(key)) == left);
    const auto& [text, number, real, count] = right;
    REQUIRE(key.starts_with(encode_key(text, number)) ==
            (std::get<0>(left) == text && std::get<1>(left) == number));
  }
}

TEST_CASE("arbitrary bytes are refused unless they are the one encoding of their value") {
  Rows rows;
  int accepted = 0;
  for (int round = 0; round < 20'000; ++round) {
    const std::string key = rows.bytes("\0\1\2\3\x1d\x1e\x20\x21\x22\x40\xff"s, 4);
    if (decoding_status<std::int64_t>(key) == SHMTREE_OK) {
      REQUIRE(encode_key(decode_key<std::int64_t>(key)) == key);
      ++accepted;
    } else if (decoding_status<std::string>(key) == SHMTREE_OK) {
      REQUIRE(encode_key(decode_key<std::string>(key)) == key);
      ++accepted;
    }
  }
  CHECK(accepted > 100);
  CHECK(decoding_status<std::int64_t>(from_hex("177fffffffffffffff")) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<double>(from_hex("307fffffffffffffff")) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<double>(from_hex("30fff8000000000001")) == SHMTREE_INVALID_ARGUMENT);
}

TEST_CASE("equal values have equal bytes, whatever their type") {
  CHECK(encode_key(7) == encode_key(std::uint8_t{7}));
  CHECK(encode_key(std::int8_t{-7}) == encode_key(-7LL));
  CHECK(encode_key(-0.0) == encode_key(0.0F));
  CHECK(encode_key(-std::nan("7")) == encode_key(std::nan("")));
  CHECK(encode_key("a", std::pair(1, std::tuple(2.0, "b"s))) == encode_key("a", 1, 2.0, "b"));
}

TEST_CASE("decoding with the wrong types is an error that leaves the reader in place") {
  CHECK(decoding_status<double>(encode_key(1)) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<int>(encode_key("1")) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<int>(encode_key(1, 2)) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<int, int>(encode_key(1)) == SHMTREE_INVALID_ARGUMENT);
  CHECK(decoding_status<unsigned>(encode_key(-1)) == SHMTREE_OVERFLOW);
  CHECK(decoding_status<std::int8_t>(encode_key(128)) == SHMTREE_OVERFLOW);
  CHECK(decoding_status<std::int64_t>(encode_key(1ULL << 63U)) == SHMTREE_OVERFLOW);

  const std::string key = encode_key("four");
  shmtree_key_reader reader{key.data(), key.size()};
  double real = 0;
  std::string buffer(3, '-');
  std::size_t size = 0;
  CHECK(shmtree_key_read_double(&reader, &real) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_key_read_string(&reader, buffer.data(), 3, &size) == SHMTREE_BUFFER_TOO_SMALL);
  CHECK(size == 4);
  CHECK(buffer == "---");
  CHECK(reader.rest_size == key.size());
}

TEST_CASE("a C key that outgrows the limit stays too long for any index") {
  const std::string text(SHMTREE_MAX_KEY_SIZE - 2, 'x');
  shmtree_key key = SHMTREE_KEY_INIT;
  CHECK(Vector::append_string(&key, text) == SHMTREE_OK);
  CHECK(shmtree_key_append_int(&key, 1000) == SHMTREE_KEY_TOO_LONG);
  CHECK(shmtree_key_append_int(&key, 0) == SHMTREE_KEY_TOO_LONG);
  CHECK(view(key) == encode_key(text, 1000).substr(0, SHMTREE_MAX_KEY_SIZE + 1));
  key.size = 1000;
  CHECK(shmtree_key_append_int(&key, 0) == SHMTREE_INVALID_ARGUMENT);
}

}  // namespace
}  // namespace shmtree
