#include "tools/command/stress/workload.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "tools/command/quantities.hpp"

namespace shmtree::command {

std::uint64_t scramble(std::uint64_t first, std::uint64_t second) {
  std::uint64_t bits = first * 0x9e3779b97f4a7c15U + second;
  for (int round = 0; round < 2; ++round) bits = (bits ^ (bits >> 31U)) * 0xd6e8feb86659fd93U;
  return bits ^ (bits >> 32U);
}

// Eight hex digits, with padding before the last. Neighbours then differ only at their ends, which
// keeps separators long and the tree tall.
std::string Workload::key(std::uint64_t number) const {
  const std::uint64_t padding = scramble(seed, number / 16) % (max_key_size - least_size + 1);
  std::string key(least_size + padding, '.');
  const auto digit = [&](unsigned place) {
    return "0123456789abcdef"[(number >> (4 * place)) % 16];
  };
  for (unsigned place = 1; place < least_size; ++place) key[least_size - 1 - place] = digit(place);
  key.back() = digit(0);
  return key;
}

std::optional<std::uint64_t> Workload::number_in(std::string_view bytes) const {
  if (bytes.size() < least_size) return std::nullopt;
  const std::string digits = std::string(bytes.substr(0, least_size - 1)) + bytes.back();
  const auto number = parse_integer<std::uint64_t>(digits, 16);
  return number && *number < keys() && key(*number) == bytes ? number : std::nullopt;
}

// The generation, and then noise. Each doubling of the size is about as likely as the one before.
std::string Workload::value(std::uint64_t number, std::uint64_t generation) const {
  const std::uint64_t noise = scramble(scramble(seed, number), generation);
  const std::uint64_t most_extra = max_value_size - least_size;
  const std::uint64_t halvings = noise % std::max<std::uint64_t>(std::bit_width(most_extra / 8), 1);
  std::string value(least_size + (noise >> 8U) % ((most_extra >> halvings) + 1), '\0');
  for (std::size_t offset = 0; offset < value.size(); offset += sizeof noise) {
    const std::uint64_t word = offset == 0 ? generation : scramble(noise, offset);
    std::memcpy(&value[offset], &word, std::min(sizeof word, value.size() - offset));
  }
  return value;
}

std::optional<std::uint64_t> Workload::generation_in(std::uint64_t number,
                                                     std::string_view bytes) const {
  std::uint64_t generation = 0;
  if (bytes.size() < sizeof generation) return std::nullopt;
  std::memcpy(&generation, bytes.data(), sizeof generation);
  return value(number, generation) == bytes ? std::optional(generation) : std::nullopt;
}

}  // namespace shmtree::command
