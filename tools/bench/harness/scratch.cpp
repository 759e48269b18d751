#include "harness/scratch.hpp"

#include <shmtree/shmtree.hpp>

#include <cstdlib>
#include <iostream>
#include <system_error>

namespace bench {

Scratch::Scratch(const std::filesystem::path& parent) {
  std::string path = std::filesystem::absolute(parent) / "benchmark-XXXXXX";
  if (mkdtemp(path.data()) == nullptr) {
    throw std::system_error(
        errno, std::generic_category(),
        "cannot make a directory in " + parent.string() + " (choose another with --directory)");
  }
  directory_ = path;
  name_prefix_ = directory_.filename().string() + '-';
}

Scratch::~Scratch() {
  try {
    std::filesystem::remove_all(directory_);
    for (const std::string& name : shmtree::list()) {
      if (name.starts_with(name_prefix_)) shmtree::remove(name);
    }
  } catch (const std::exception& error) {
    std::cerr << "shmtree-benchmark: cannot clean up: " << error.what() << '\n';
  }
}

Site Scratch::new_site(std::uint64_t capacity_bytes) {
  const std::string number = std::to_string(sites_++);
  std::filesystem::create_directory(directory_ / number);
  return {directory_ / number, name_prefix_ + number, capacity_bytes};
}

}  // namespace bench
