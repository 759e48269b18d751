// One worker's operations, written out before the clock starts.
//
// Each step is followed by its key, so a worker reads its script straight through. It draws no
// random numbers, and fetching a key is no cache miss that the processor cannot foresee.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "peers/value.hpp"

namespace bench {

enum class Action : std::uint8_t {
  get,
  get_many,  ///< This step and the next, up to batch_size in all, make one call.
  scan,
  scan_all,
  put,
  get_and_put,
  erase,
  load_sorted,  ///< Of the whole key set.
};

inline constexpr std::size_t batch_size = 64;

inline bool writes(Action action) { return action >= Action::put; }

struct Step {
  KeyId id;
  Action action;
  std::uint8_t scan_length;
  std::uint16_t key_size;
};

class Script {
 public:
  class Reader {
   public:
    explicit Reader(const Script& script) : next_(script.bytes_.data()), end_(script.steps_) {}
    std::pair<Step, std::string_view> read() {
      Step step;
      std::memcpy(&step, next_, sizeof step);
      const std::string_view key(next_ + sizeof step, step.key_size);
      next_ = key.data() + key.size();
      ++steps_;
      return {step, key};
    }
    [[nodiscard]] std::uint64_t steps_read() const { return steps_; }
    [[nodiscard]] bool has_more() const { return steps_ < end_; }

   private:
    const char* next_;
    std::uint64_t end_;
    std::uint64_t steps_ = 0;
  };

  void add(Action action, KeyId id, std::string_view key, std::uint8_t scan_length = 0) {
    const Step step{id, action, scan_length, static_cast<std::uint16_t>(key.size())};
    bytes_.append(reinterpret_cast<const char*>(&step), sizeof step).append(key);
    ++steps_;
  }
  [[nodiscard]] std::uint64_t steps() const { return steps_; }

 private:
  std::string bytes_;
  std::uint64_t steps_ = 0;
};

}  // namespace bench
