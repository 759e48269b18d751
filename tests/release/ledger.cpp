#include "tests/release/ledger.hpp"

#include <algorithm>
#include <charconv>
#include <map>

namespace release {
namespace {

constexpr std::uint64_t keys_per_writer = 400;
/// Shares no factor with keys_per_writer, so that one round visits every key once.
constexpr std::uint64_t stride = 173;

std::uint64_t scramble(std::uint64_t number) {
  for (int round = 0; round < 3; ++round) {
    number = (number ^ number >> 29U) * 0x9E3779B97F4A7C15 + 1;
  }
  return number >> 16U;
}

/// A long common stretch keeps the separators long, and so the tree tall.
std::string key_of(unsigned writer, std::uint64_t number) {
  return std::to_string(1000 + number / 4) + std::string(30, '-') + std::to_string(number % 4) +
         static_cast<char>('a' + writer);
}

/// Starts with its step, and one in fifty needs overflow pages.
std::string value_of(std::uint64_t seed, std::string_view key, std::uint64_t step) {
  std::uint64_t noise = scramble(seed + step);
  for (const unsigned char byte : key) noise = noise * 31 + byte;
  noise = scramble(noise);
  std::string value = std::to_string(step) + ":";
  for (std::uint64_t left = 8 + noise / 50 % (noise % 50 == 0 ? 3000 : 24); left > 0; --left) {
    value += static_cast<char>(scramble(noise + left));
  }
  return value;
}

}  // namespace

Write write_at(std::uint64_t seed, unsigned writer, std::uint64_t step) {
  const std::uint64_t round = step / keys_per_writer;
  std::string key = key_of(writer, (step * stride + scramble(seed + round)) % keys_per_writer);
  // Insert, replace, erase, and erase again, which gives the others time to empty the leaves too.
  if (round % 4 >= 2) return {std::move(key), std::nullopt};
  std::string value = value_of(seed, key, step);
  return {std::move(key), std::move(value)};
}

void apply(const Write& write, shmtree::Index& index) {
  if (write.value) {
    index.put(write.key, *write.value);
  } else {
    index.erase(write.key);
  }
}

bool is_genuine(std::uint64_t seed, std::string_view key, std::string_view value) {
  std::uint64_t step = 0;
  std::from_chars(value.data(), value.data() + value.size(), step);
  return value == value_of(seed, key, step);
}

std::optional<std::string> audit(const shmtree::Index& index, std::uint64_t seed, unsigned writer,
                                 std::uint64_t acknowledged) {
  // A round writes every key, so the last two say it all.
  std::map<std::string, std::optional<std::string>> values;
  for (auto step = acknowledged - std::min(acknowledged, 2 * keys_per_writer); step < acknowledged;
       ++step) {
    Write write = write_at(seed, writer, step);
    values[write.key] = std::move(write.value);
  }
  const Write in_flight = write_at(seed, writer, acknowledged);
  for (std::uint64_t number = 0; number < keys_per_writer; ++number) {
    const std::string key = key_of(writer, number);
    const std::optional<std::string> found = index.get(key);
    if (found != values[key] && (key != in_flight.key || found != in_flight.value)) return key;
  }
  return std::nullopt;
}

}  // namespace release
