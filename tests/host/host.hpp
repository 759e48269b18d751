// Awkward surroundings. A test sets them up in a process of its own, so that they end with it.
#pragma once

#include <sys/syscall.h>
#include <sys/types.h>

#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "tests/files/samples.hpp"

namespace shmtree::testing {

inline constexpr bool sanitized = SHMTREE_SANITIZED;
inline constexpr std::size_t mebibyte = std::size_t{1} << 20U;

/// Runs the body in a child. The test fails if it throws, unless that was for an unmet need().
void run_apart(const std::function<void()>& body);
/// Skips the test unless the system has allowed this. Within run_apart().
void need(bool allowed, std::string_view what);

using StoreTest = std::function<void(const ScratchName&, const Options&)>;
/// Each runs the test apart, with a fresh name and with `options` set to one store after another.
void on_every_store(const Options& options, const StoreTest& test);
void on_every_file_store(const Options& options, const StoreTest& test);

/// The action must throw this error, with all these words in its message.
void expect_error(ErrorCode code, std::initializer_list<std::string_view> words,
                  const std::function<void()>& action);

/// Opens the index in a child, which puts the key "last" and is killed with its handle open.
void kill_a_writer(const std::string& name, const Options& options = {});

void refuse_system_call(int number, int error);
/// As a daemon does when it starts.
void close_descriptors_above_stderr();

struct User {
  uid_t id;
  gid_t group;
  std::vector<gid_t> other_groups = {};
};
/// For good. It takes root.
void become(const User& user);

// Mounts, which only the calling process and its children see.

void mount_privately(const char* type, const std::string& folder, const std::string& options = {});
void bind_privately(const std::string& file, const std::string& over);
void unmount(const std::string& folder);
/// Makes a sparse image of an empty ext4 file system.
void make_disk_image(const std::string& image);
void mount_disk_image(const std::string& image, const std::string& folder);

/// A container's file system, in the folder of a scratch file.
class Overlay {
 public:
  explicit Overlay(const ScratchName& name);

  void mount() const;
  void unmount() const;
  [[nodiscard]] std::string lower(const std::string& file) const;
  [[nodiscard]] std::string merged(const std::string& file) const;

 private:
  std::string folder_;
};

}  // namespace shmtree::testing
