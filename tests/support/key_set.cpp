#include "tests/support/key_set.hpp"

#include <shmtree/options.hpp>

#include <algorithm>

namespace shmtree::testing {
namespace {

constexpr int long_keys_in_family = 4;

std::vector<std::string> families(int count, std::size_t filling, int short_keys_in_family) {
  std::vector<std::string> keys;
  for (int family = 0; family < count; ++family) {
    const std::string initial(1, static_cast<char>('A' + family));
    for (int i = 0; i < short_keys_in_family; ++i) {
      keys.push_back(initial + '-' + std::to_string(10 + i));
    }
    for (int i = 0; i < long_keys_in_family; ++i) {
      keys.push_back(initial + std::string(filling, '.') + std::to_string(i));
    }
  }
  return keys;
}

}  // namespace

int KeySet::number_of(std::string_view key) const {
  return static_cast<int>(std::ranges::lower_bound(keys, key) - keys.begin());
}

const std::string& KeySet::nearest(int number) const {
  return keys[std::clamp(number, 0, static_cast<int>(keys.size()) - 1)];
}

const KeySet& keys_for_small_nodes() {
  static const KeySet set{9, families(family_key_count / long_keys_in_family, 90, 0)};
  return set;
}

const KeySet& keys_for_default_nodes() {
  static const KeySet set{Options().node_bits, families(24, 500, 20)};
  return set;
}

const std::string& family_key(int number) { return keys_for_small_nodes().keys.at(number); }

}  // namespace shmtree::testing
