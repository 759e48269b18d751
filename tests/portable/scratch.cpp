#include "tests/portable/scratch.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <chrono>
#include <filesystem>

#include "libshm/process.hpp"

namespace portable {
namespace {

std::string fresh_word() {
  static unsigned serial = 0;
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return "test-" + std::to_string(shm::process_id()) + "-" + std::to_string(now.count()) + "-" +
         std::to_string(++serial);
}

}  // namespace

Scratch::Scratch(Place place) : name_(fresh_word()) {
  if (place == Place::memory) return;
  directory_ = (std::filesystem::temp_directory_path() / ("shmtree-" + name_)).string();
  std::filesystem::create_directory(directory_);
  name_ = directory_ + "/segment";
}

Scratch::~Scratch() {
  if (directory_.empty()) {
    CHECK_NOTHROW(shm::Segment::remove(name_));
  } else {
    CHECK_NOTHROW(std::filesystem::remove_all(directory_));
  }
}

std::vector<std::string> Scratch::files() const {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(directory_)) {
    names.push_back(entry.path().filename().string());
  }
  std::ranges::sort(names);
  return names;
}

Place each_place() {
  Place place = Place::memory;
  SUBCASE("in shared memory") { place = Place::memory; }
  SUBCASE("in a file") { place = Place::file; }
  return place;
}

shm::Segment create_segment(const std::string& name, std::uint64_t size) {
  shm::Segment segment = shm::Segment::draft(name, 0600, size);
  segment.commit(0, size);
  segment.publish_replacing();
  return segment;
}

}  // namespace portable
