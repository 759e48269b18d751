#include "tools/command/stress/workload.hpp"

#include <shmtree/admin.hpp>

#include <algorithm>
#include <cstring>

#include "tools/command/quantities.hpp"

namespace shmtree::command {

void Workload::take_settings_of(const Index& index) {
  const std::optional<LogStatus> log = log_status(index);
  has_log = log.has_value();
  if (log) options.durability = log->durability;
  const Statistics settings = statistics(index);
  options.node_bits = std::countr_zero(settings.node_size);
  options.max_size = settings.max_bytes;
  options.max_threads = settings.max_threads;
  options.evict = evicts(index);
  max_key_size = std::min(max_key_size, settings.max_key_size);
}

bool Workload::excuses(const Error& error) const {
  switch (error.code()) {
    case ErrorCode::timeout: return options.timeout.has_value();
    case ErrorCode::not_durable: return options.timeout || disk_may_fill;
    case ErrorCode::no_space:
    case ErrorCode::log_failed: return disk_may_fill;
    default: return false;
  }
}

// Eight hex digits, with padding before the last. Neighbours then differ only at their ends, which
// keeps separators long and the tree tall.
std::string Workload::key(std::uint64_t number) const {
  const std::uint64_t padding = scramble(seed, number / family) % (max_key_size - min_key_size + 1);
  std::string key(min_key_size + padding, '.');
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

// The generation, and then noise that differs with the size and from word to word.
std::string Workload::value(std::uint64_t number, std::uint64_t generation,
                            std::uint64_t size) const {
  const std::uint64_t noise = scramble(scramble(scramble(seed, number), generation), size) | 1U;
  std::string value(size + sizeof noise, '\0');
  char* const bytes = value.data();
  for (std::uint64_t offset = 0, word = generation; offset < size; offset += sizeof word) {
    std::memcpy(bytes + offset, &word, sizeof word);
    word += noise;
  }
  value.resize(size);
  return value;
}

std::string Workload::value(std::uint64_t number, std::uint64_t generation) const {
  Dice dice(scramble(seed + number, generation));
  return value(number, generation, dice.spread(least_size, std::max(least_size, max_value_size)));
}

std::optional<std::uint64_t> Workload::generation_in(std::uint64_t number,
                                                     std::string_view bytes) const {
  std::uint64_t generation = 0;
  if (bytes.size() < sizeof generation) return std::nullopt;
  std::memcpy(&generation, bytes.data(), sizeof generation);
  return value(number, generation, bytes.size()) == bytes ? std::optional(generation)
                                                          : std::nullopt;
}

bool denies_a_view(const Error& error) {
  return error.code() == ErrorCode::view_expired || error.code() == ErrorCode::busy ||
         error.code() == ErrorCode::full;
}

}  // namespace shmtree::command
