#include "tests/support/scratch.hpp"

#include <shmtree/shmtree.hpp>

#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <random>

namespace shmtree::testing {
namespace {

namespace fs = std::filesystem;

std::string fresh_word() {
  std::random_device entropy;
  return "test-" + std::to_string(entropy()) + "-" + std::to_string(entropy());
}

template <class Removal>
void report_failure_of(const std::string& name, Removal removal) {
  try {
    removal();
  } catch (const std::exception& error) {
    std::cerr << "could not remove " << name << ": " << error.what() << '\n';
  }
}

}  // namespace

std::set<std::string> files_in(const std::string& directory) {
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(directory)) {
    names.insert(entry.path().filename().string());
  }
  return names;
}

ScratchFolder::ScratchFolder(const std::string& parent)
    : path_(((parent.empty() ? fs::temp_directory_path() : fs::canonical(parent)) /
             ("shmtree-" + fresh_word()))
                .generic_string()) {
  fs::create_directory(path_);
}

ScratchFolder::~ScratchFolder() {
  report_failure_of(path_, [this] { fs::remove_all(path_); });
}

ScratchName::ScratchName(Place place)
    : name_(place == Place::file ? folder_.emplace().path("index") : fresh_word()) {}

ScratchName::~ScratchName() {
  if (!folder_) report_failure_of(name_, [this] { remove(name_); });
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
