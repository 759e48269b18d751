#include "harness/scratch.hpp"

#include <shmtree/shmtree.hpp>

#include <linux/magic.h>
#include <sys/vfs.h>

#include <cstdlib>
#include <filesystem>
#include <iostream>

namespace bench {
namespace {

namespace fs = std::filesystem;

void require_real_disk(const std::string& disk) {
  struct statfs system {};
  if (statfs(disk.c_str(), &system) != 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot use " + disk + " (choose another with --disk)");
  }
  if (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC) {
    throw std::runtime_error(disk + " is in memory, where a sync costs nothing; name a directory " +
                             "on a real disk with --disk");
  }
}

}  // namespace

std::string program_directory() { return fs::read_symlink("/proc/self/exe").parent_path(); }

Scratch::Scratch(const std::string& memory, const std::string& disk)
    : directory_(fs::absolute(memory) / "benchmark-XXXXXX"), disk_(fs::absolute(disk)) {
  if (mkdtemp(directory_.data()) == nullptr) {
    throw std::system_error(
        errno, std::generic_category(),
        "cannot make a directory in " + memory + " (choose another with --directory)");
  }
  name_prefix_ = fs::path(directory_).filename().string() + '-';
}

Scratch::~Scratch() {
  try {
    for (const std::string& name : shmtree::list()) {
      if (name.starts_with(name_prefix_)) shmtree::remove(name);
    }
    fs::remove_all(directory_);
    fs::remove_all(disk_ + '/' + name_prefix_ + "disk");
  } catch (const std::exception& error) {
    std::cerr << "shmtree-benchmark: cannot clean up: " << error.what() << '\n';
  }
}

Setup Scratch::place(Setup setup) {
  if (setup.on_disk) require_real_disk(disk_);
  const std::string number = std::to_string(places_++);
  setup.directory =
      (setup.on_disk ? disk_ + '/' + name_prefix_ + "disk" : directory_) + '/' + number;
  setup.index_name = name_prefix_ + number;
  fs::create_directories(setup.directory);
  return setup;
}

// If anything here fails, the Scratch tries again at the end, and can report it.
Database::~Database() {
  attach = nullptr;
  shmtree_remove(setup.index_name.c_str());
  std::error_code ignored;
  fs::remove_all(setup.directory, ignored);
}

}  // namespace bench
