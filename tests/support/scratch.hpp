// Names, seeds and settings for tests.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

namespace shmtree::testing {

enum class Place : std::uint8_t { shared_memory, file };

/// Hidden files are included.
std::set<std::string> files_in(const std::string& directory);

/// A folder that no other test uses, by default among the temporary files. It is removed at the
/// end.
class ScratchFolder {
 public:
  explicit ScratchFolder(const std::string& parent = {});
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  [[nodiscard]] const std::string& str() const { return path_; }
  [[nodiscard]] std::string path(const std::string& file) const { return path_ + '/' + file; }

 private:
  std::string path_;
};

/// A name that no other test uses. Whatever has it is removed at the end.
class ScratchName {
 public:
  explicit ScratchName(Place place = Place::shared_memory);
  ScratchName(const ScratchName&) = delete;
  ScratchName& operator=(const ScratchName&) = delete;
  ~ScratchName();

  [[nodiscard]] const std::string& str() const { return name_; }
  /// A file is named "index", and has a folder of its own.
  [[nodiscard]] const std::string& folder() const { return folder_.value().str(); }

 private:
  std::optional<ScratchFolder> folder_;
  std::string name_;
};

/// SHMTREE_SEED if it is set, or else a random one. It is printed the first time.
std::uint64_t seed();

/// The number in an environment variable, with which a test can be made longer.
std::uint64_t setting(const char* variable, std::uint64_t otherwise);

}  // namespace shmtree::testing
