// Typed keys: integers, doubles, strings and tuples of them, as bytes that sort as the values do.
//
//   index.put(shmtree::encode_key("Oslo", -12), "cold");
//   for (auto entry : index.scan({.prefix = shmtree::encode_key("Oslo")})) {
//     auto [city, degrees] = shmtree::decode_key<std::string, int>(entry.key);
//   }
//
// A key is its parts, one after another, and no part's bytes are a prefix of another's. So keys
// sort part by part, and the first parts of a key are a prefix that selects exactly the keys that
// share them. An integer's bytes depend on its value alone, not on its type. -0.0 is stored as 0.0,
// and every NaN as one NaN, above infinity. C and Python give the same bytes.
#pragma once

#include <shmtree/error.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

namespace shmtree {

namespace detail::keys {

// A part's first byte. An integer's also says how many bytes follow, so that longer ones sort
// further from zero.
inline constexpr unsigned minus_one_tag = 0x1F;
inline constexpr unsigned zero_tag = 0x20;
inline constexpr unsigned double_tag = 0x30;
inline constexpr unsigned string_tag = 0x40;

// Inside a string, the bytes 0 and 1 become the pairs 1 1 and 1 2.
inline constexpr char string_end = '\0';
inline constexpr char string_escape = '\1';

inline constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63U;
inline constexpr std::uint64_t infinity_bits = 0x7FF0'0000'0000'0000;
inline constexpr std::uint64_t nan_bits = 0x7FF8'0000'0000'0000;

template <class T, class... Choices>
concept OneOf = (std::is_same_v<T, Choices> || ...);

// Not char, whose sign differs between platforms, and not bool, to which any pointer converts.
template <class T>
concept Integer = OneOf<T, signed char, short, int, long, long long, unsigned char, unsigned short,
                        unsigned, unsigned long, unsigned long long>;

template <class T>
concept Tuple = requires {
  std::tuple_size<T>::value;
};

/// The bytes that an integer needs beside its sign.
inline unsigned width(bool negative, std::uint64_t bits) {
  return (static_cast<unsigned>(std::bit_width(negative ? ~bits : bits)) + 7) / 8;
}

/// Works on the bits, so that it also holds in a program built with -ffast-math.
inline std::uint64_t canonical_double(std::uint64_t bits) {
  if (bits == sign_bit) return 0;
  return (bits & ~sign_bit) > infinity_bits ? nan_bits : bits;
}

inline void append_number(std::string& key, unsigned tag, std::uint64_t bits, unsigned size) {
  key.push_back(static_cast<char>(tag));
  while (size-- > 0) key.push_back(static_cast<char>(bits >> (8 * size)));
}

template <Integer T>
void append(std::string& key, T part) {
  const bool negative = std::cmp_less(part, 0);
  const auto bits = static_cast<std::uint64_t>(+part);
  const unsigned size = width(negative, bits);
  append_number(key, negative ? minus_one_tag - size : zero_tag + size, bits, size);
}

template <OneOf<float, double> T>
void append(std::string& key, T part) {
  const auto bits = canonical_double(std::bit_cast<std::uint64_t>(static_cast<double>(part)));
  append_number(key, double_tag, (bits & sign_bit) != 0 ? ~bits : bits | sign_bit, 8);
}

inline void append(std::string& key, std::string_view part) {
  key.push_back(static_cast<char>(string_tag));
  for (const char byte : part) {
    const bool escaped = byte == string_end || byte == string_escape;
    if (escaped) key.push_back(string_escape);
    key.push_back(escaped ? static_cast<char>(byte + 1) : byte);
  }
  key.push_back(string_end);
}

template <Tuple T>
void append(std::string& key, const T& parts) {
  std::apply([&](const auto&... part) { (keys::append(key, part), ...); }, parts);
}

[[noreturn]] inline void refuse(const char* expected) {
  throw Error(ErrorCode::invalid_argument, std::string("the key does not have ") + expected +
                                               " here; decode it with the types that encoded it");
}

inline unsigned take_byte(std::string_view& rest, const char* expected) {
  if (rest.empty()) refuse(expected);
  const auto byte = static_cast<unsigned char>(rest.front());
  rest.remove_prefix(1);
  return byte;
}

template <Integer T>
void take(std::string_view& rest, T& part) {
  constexpr const char* expected = "an integer";
  const unsigned tag = take_byte(rest, expected);
  const bool negative = tag < zero_tag;
  const unsigned size = negative ? minus_one_tag - tag : tag - zero_tag;
  if (size > 8) refuse(expected);
  std::uint64_t bits = negative ? ~std::uint64_t{0} : 0;
  for (unsigned i = 0; i < size; ++i) bits = bits << 8U | take_byte(rest, expected);
  if (width(negative, bits) != size || (negative && bits < sign_bit)) refuse(expected);

  const auto signed_bits = static_cast<std::int64_t>(bits);
  if (negative ? !std::in_range<T>(signed_bits) : !std::in_range<T>(bits)) {
    throw Error(ErrorCode::overflow,
                "the key holds " + (negative ? std::to_string(signed_bits) : std::to_string(bits)) +
                    ", which does not fit the integer type asked for");
  }
  part = static_cast<T>(bits);
}

inline void take(std::string_view& rest, double& part) {
  constexpr const char* expected = "a double";
  if (take_byte(rest, expected) != double_tag) refuse(expected);
  std::uint64_t bits = 0;
  for (unsigned i = 0; i < 8; ++i) bits = bits << 8U | take_byte(rest, expected);
  bits = (bits & sign_bit) != 0 ? bits & ~sign_bit : ~bits;
  if (bits != canonical_double(bits)) refuse(expected);
  part = std::bit_cast<double>(bits);
}

inline void take(std::string_view& rest, std::string& part) {
  constexpr const char* expected = "a string";
  if (take_byte(rest, expected) != string_tag) refuse(expected);
  for (unsigned byte = 0; (byte = take_byte(rest, expected)) != string_end;) {
    if (byte == string_escape) {
      byte = take_byte(rest, expected) - 1;
      if (byte > string_escape) refuse(expected);
    }
    part.push_back(static_cast<char>(byte));
  }
}

template <Tuple T>
void take(std::string_view& rest, T& parts) {
  std::apply([&](auto&... part) { (keys::take(rest, part), ...); }, parts);
}

}  // namespace detail::keys

/// Adds parts to the end of `key`. A part is an integer, a float or double, anything that converts
/// to std::string_view, or a std::tuple, std::pair or std::array, which stands for its elements.
template <class... Parts>
void append_key(std::string& key, const Parts&... parts) {
  (detail::keys::append(key, parts), ...);
}

template <class... Parts>
[[nodiscard]] std::string encode_key(const Parts&... parts) {
  std::string key;
  append_key(key, parts...);
  return key;
}

/// Takes one part off the front of `rest`: an integer, a double, a std::string or a tuple of them.
/// Throws ErrorCode::invalid_argument if something else comes next, and ErrorCode::overflow if an
/// integer does not fit; `rest` is then left alone.
template <class Part>
Part read_key(std::string_view& rest) {
  Part part{};
  std::string_view after = rest;
  detail::keys::take(after, part);
  rest = after;
  return part;
}

/// Reads a whole key. Throws as read_key does, and also if the key has more parts.
template <class... Parts>
[[nodiscard]] std::tuple<Parts...> decode_key(std::string_view key) {
  auto parts = read_key<std::tuple<Parts...>>(key);
  if (!key.empty()) detail::keys::refuse("its end");
  return parts;
}

}  // namespace shmtree
