#include "tests/support/scratch.hpp"

#include <shmtree/shmtree.hpp>

#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <random>

namespace shmtree::testing {

ScratchName::ScratchName(Place place) {
  std::random_device entropy;
  name_ = "test-" + std::to_string(entropy()) + "-" + std::to_string(entropy());
  if (place == Place::file) {
    folder_ = (std::filesystem::temp_directory_path() / ("shmtree-" + name_)).generic_string();
    std::filesystem::create_directory(folder_);
    name_ = folder_ + "/index";
  }
}

ScratchName::~ScratchName() {
  try {
    if (folder_.empty()) {
      remove(name_);
    } else {
      std::filesystem::remove_all(folder_);
    }
  } catch (const std::exception& error) {
    std::cerr << "could not remove " << name_ << ": " << error.what() << '\n';
  }
}

std::uint64_t seed() {
  static const std::uint64_t chosen = [] {
    const std::uint64_t value = setting("SHMTREE_SEED", std::random_device()());
    std::cout << "SHMTREE_SEED=" << value << std::endl;
    return value;
  }();
  return chosen;
}

std::uint64_t setting(const char* variable, std::uint64_t otherwise) {
  const char* given = std::getenv(variable);
  return given != nullptr ? std::stoull(given) : otherwise;
}

}  // namespace shmtree::testing
