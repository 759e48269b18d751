// Names, seeds and settings for tests.
#pragma once

#include <cstdint>
#include <string>

namespace shmtree::testing {

enum class Place : std::uint8_t { shared_memory, file };

/// A name that no other test uses. Whatever has it is removed at the end.
class ScratchName {
 public:
  explicit ScratchName(Place place = Place::shared_memory);
  ScratchName(const ScratchName&) = delete;
  ScratchName& operator=(const ScratchName&) = delete;
  ~ScratchName();

  [[nodiscard]] const std::string& str() const { return name_; }

 private:
  std::string name_;
  std::string folder_;
};

/// SHMTREE_SEED if it is set, or else a random one. It is printed the first time.
std::uint64_t seed();

/// The number in an environment variable, with which a test can be made longer.
std::uint64_t setting(const char* variable, std::uint64_t otherwise);

}  // namespace shmtree::testing
