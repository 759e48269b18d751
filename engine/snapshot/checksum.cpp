// Boost.CRC goes a byte at a time, which would take longer than all the rest of a snapshot.
#include "engine/snapshot/checksum.hpp"

#include <array>
#include <cstddef>

namespace shmtree::detail {
namespace {

constexpr std::uint32_t reflected_polynomial = 0x82F63B78;
constexpr std::size_t stride = 16;

/// remainders[n][byte] is what that byte contributes when n more follow it.
constexpr auto remainders = [] {
  std::array<std::array<std::uint32_t, 256>, stride> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t remainder = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) {
        remainder = (remainder >> 1U) ^ ((remainder & 1U) * reflected_polynomial);
      }
      table[byte] = remainder;
    }
  }
  return tables;
}();

template <std::size_t count>
std::uint32_t absorb(std::uint32_t state, const char* bytes) {
  std::uint32_t next = 0;
#pragma GCC unroll 16
  for (std::size_t i = 0; i < count; ++i) {
    next ^= remainders[count - 1 - i][(state ^ static_cast<unsigned char>(bytes[i])) & 0xFFU];
    state >>= 8U;
  }
  return next ^ state;
}

}  // namespace

std::uint32_t crc32c(std::string_view bytes, std::uint32_t before) {
  std::uint32_t state = ~before;
  for (; bytes.size() >= stride; bytes.remove_prefix(stride)) {
    state = absorb<stride>(state, bytes.data());
  }
  for (const char& byte : bytes) state = absorb<1>(state, &byte);
  return ~state;
}

}  // namespace shmtree::detail
