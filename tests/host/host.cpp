#include "tests/host/host.hpp"

#include <doctest/doctest.h>
#include <grp.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <filesystem>
#include <span>

#include "tests/host/refusals.hpp"

namespace shmtree::testing {
namespace {

constexpr std::string_view skipped = "skipped: this system does not allow ";

void on_each(std::span<const StoreChoice> choices, const Options& options, const StoreTest& test) {
  for (const StoreChoice& choice : choices) {
    INFO("store: ", std::string(choice.name));
    const ScratchName name(choice.place);
    run_apart([&] { test(name, choice.with(options)); });
  }
}

void take_own_mounts() {
  need(::unshare(CLONE_NEWNS) == 0 &&
           ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0,
       "a private mount");
}

bool succeeds(const std::string& command) {
  return std::system(("PATH=$PATH:/usr/sbin " + command + " >/dev/null 2>&1").c_str()) == 0;
}

}  // namespace

void run_apart(const std::function<void()>& body) {
  std::string complaint;
  try {
    Child(body).join(3 * default_deadline);  // Whatever hangs within it complains first.
  } catch (const std::exception& error) {
    complaint = error.what();
  }
  if (const std::size_t start = complaint.find(skipped); start != std::string::npos) {
    MESSAGE(complaint.substr(start));
  } else {
    CHECK_MESSAGE(complaint.empty(), complaint);
  }
}

void need(bool allowed, std::string_view what) {
  expect(allowed, std::string(skipped).append(what));
}

void on_every_store(const Options& options, const StoreTest& test) {
  on_each(every_store, options, test);
}

void on_every_file_store(const Options& options, const StoreTest& test) {
  on_each(std::span(every_store).subspan<1>(), options, test);
}

void expect_error(ErrorCode code, std::initializer_list<std::string_view> words,
                  const std::function<void()>& action) {
  const Error error = error_from(action);
  const std::string message = error.what();
  expect(error.code() == code, "the wrong error: " + message);
  for (const std::string_view word : words) {
    expect(message.find(word) != std::string::npos,
           "'" + std::string(word) + "' is missing from: " + message);
  }
}

void kill_a_writer(const std::string& name, const Options& options) {
  Child writer([&] {
    Index index = Index::open(name, options);
    index.put("last", "words");
    std::raise(SIGSTOP);
  });
  writer.wait_for_stop();
  writer.kill();
}

void refuse_system_call(int number, int error) {
  need(try_refuse_system_call(number, error), "a seccomp filter");
}

void close_descriptors_above_stderr() {
  constexpr int more_than_any_test_opens = 256;
  for (int number = STDERR_FILENO + 1; number < more_than_any_test_opens; ++number) ::close(number);
}

void become(const User& user) {
  need(::setgroups(user.other_groups.size(), user.other_groups.data()) == 0 &&
           ::setgid(user.group) == 0 && ::setuid(user.id) == 0,
       "acting as another user");
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);  // A change of user clears it.
}

void mount_privately(const char* type, const std::string& folder, const std::string& options) {
  take_own_mounts();
  std::filesystem::create_directories(folder);
  need(::mount(type, folder.c_str(), type, 0, options.c_str()) == 0,
       std::string("mounting ") + type);
}

void bind_privately(const std::string& file, const std::string& over) {
  take_own_mounts();
  need(::mount(file.c_str(), over.c_str(), nullptr, MS_BIND, nullptr) == 0, "covering " + over);
}

void unmount(const std::string& folder) {
  expect(::umount(folder.c_str()) == 0, "cannot unmount " + folder);
}

void make_disk_image(const std::string& image) {
  need(succeeds("mkfs.ext4 -b 4096 -O ^has_journal '" + image + "' 64M"), "mkfs.ext4");
}

void mount_disk_image(const std::string& image, const std::string& folder) {
  take_own_mounts();
  std::filesystem::create_directories(folder);
  need(succeeds("mount -o loop '" + image + "' '" + folder + "'"), "a loop device");
}

Overlay::Overlay(const ScratchName& name) : folder_(beside(name, "container")) {
  mount_privately("tmpfs", folder_);  // The scratch folder may itself be on an overlay.
  for (const char* part : {"/lower", "/upper", "/work"}) {
    std::filesystem::create_directory(folder_ + part);
  }
}

void Overlay::mount() const {
  mount_privately(
      "overlay", merged(""),
      "lowerdir=" + lower("") + ",upperdir=" + folder_ + "/upper,workdir=" + folder_ + "/work");
}

void Overlay::unmount() const { testing::unmount(merged("")); }
std::string Overlay::lower(const std::string& file) const { return folder_ + "/lower/" + file; }
std::string Overlay::merged(const std::string& file) const { return folder_ + "/merged/" + file; }

}  // namespace shmtree::testing
