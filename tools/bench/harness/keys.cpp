#include "harness/keys.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <numeric>
#include <random>

namespace bench {
namespace {

constexpr const char* word_list = "/usr/share/dict/american-english-insane";

/// One-to-one, since each step can be undone.
std::uint64_t scramble(std::uint64_t number) {
  for (int round = 0; round < 3; ++round) {
    number = (number + 1) * 0x9E3779B97F4A7C15U;
    number ^= number >> 29U;
  }
  return number;
}

std::string big_endian(std::uint64_t number) {
  std::string bytes(8, '\0');
  for (std::size_t i = 8; i-- > 0; number >>= 8U) bytes[i] = static_cast<char>(number);
  return bytes;
}

/// About 70 bytes, of which neighbours share all but the last few.
std::string url(std::uint64_t serial) {
  constexpr std::array hosts = {"www", "shop", "static", "support"};
  constexpr std::array sections = {"books",  "clothing", "electronics", "furniture",
                                   "garden", "music",    "sports",      "toys"};
  const std::uint64_t choice = scramble(serial);
  return std::string("https://") + hosts[choice % 4] + ".example.com/catalogue/" +
         sections[choice / 4 % 8] + "/shelf-" + std::to_string(choice / 32 % 100) +
         "/item?id=" + std::to_string(serial);
}

/// The factor is odd, so no two serial numbers have the same 32 bits.
std::string user_key(std::uint64_t serial) {
  return "user:" + std::to_string(static_cast<std::uint32_t>(serial * 2'654'435'761U)) + ":id";
}

std::string session_key(std::uint64_t serial) {
  std::string key = "session:xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx";
  std::uint64_t bits = scramble(serial);
  unsigned digits = 0;
  for (char& digit : key) {
    if (digit != 'x') continue;
    digit = "0123456789abcdef"[bits % 16];
    bits = ++digits == 16 ? scramble(~serial) : bits / 16;
  }
  return key;
}

std::vector<std::string> choose_words(KeyId count) {
  std::ifstream file(word_list);
  std::vector<std::string> words;
  for (std::string word; std::getline(file, word);) {
    if (!word.empty()) words.push_back(word);
  }
  if (words.empty()) {
    throw std::runtime_error(std::string("cannot read ") + word_list +
                             ": install wamerican-insane, or leave out the words with --keys");
  }
  std::shuffle(words.begin(), words.end(), std::mt19937_64(1));
  words.resize(std::min<std::size_t>(words.size(), count));
  return words;
}

}  // namespace

std::string make_key(std::string_view key_set, std::uint64_t serial) {
  if (key_set == "random") return big_endian(scramble(serial));
  if (key_set == "ascending") return big_endian(serial);
  if (key_set == "users") return user_key(serial);
  return key_set == "urls" ? url(serial) : session_key(serial);
}

KeySet::KeySet(std::string_view name, KeyId count) : name_(name), offsets_{0} {
  std::vector<std::string> keys;
  if (name_ == "words") {
    keys = choose_words(count);
  } else {
    keys.reserve(count);
    for (KeyId serial = 0; serial < count; ++serial) keys.push_back(generate(serial));
  }
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  for (const std::string& key : keys) {
    bytes_ += key;
    offsets_.push_back(bytes_.size());
  }

  load_order_.resize(keys.size());
  std::iota(load_order_.begin(), load_order_.end(), 0);
  shuffled_ = load_order_;
  std::mt19937_64 random(2);
  std::shuffle(shuffled_.begin(), shuffled_.end(), random);
  if (name_ != "ascending") std::shuffle(load_order_.begin(), load_order_.end(), random);
}

std::string_view KeySet::key(KeyId id, std::string& buffer) const {
  if (id < size()) return (*this)[id];
  buffer = generate(id);
  return buffer;
}

std::string KeySet::generate(std::uint64_t serial) const {
  if (name_ != "words") return make_key(name_, serial);
  return std::string((*this)[shuffled_[serial % size()]]) + '#' + std::to_string(serial / size());
}

}  // namespace bench
