#include "tests/power/recording.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>
#include <utility>

#include "libshm/name.hpp"

namespace shmtree::testing {
namespace {

using Kind = Event::Kind;

Recording* recording = nullptr;
std::string last_named;
ino_t staged = 0;  ///< The draft that has a hidden name.
std::map<ino_t, std::string> last_seen;

struct stat facts_of(int number) {
  struct stat facts = {};
  ::fstat(number, &facts);
  return facts;
}

std::string path_of(int number) {
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(number));
}

bool is_recorded(std::string_view path) {
  return recording != nullptr && path.starts_with(recording->folder);
}

std::string within_folder(std::string_view path) {
  return std::string(path.substr(std::min(path.size(), recording->folder.size() + 1)));
}

std::string kind_of_file(int number) {
  static const std::map<std::string, std::string> by_magic = {{"shmtree", "an index"},
                                                              {"shmlogs", "the settings"},
                                                              {"shmlogf", "a log file"},
                                                              {"shmsnap", "a checkpoint"}};
  std::string magic(7, '\0');
  const bool is_known = ::pread(number, magic.data(), 7, 0) == 7 && by_magic.contains(magic);
  return is_known ? by_magic.at(magic) : "the lock";
}

void note_mapped_writes(int number) {
  constexpr std::size_t page = 4096;
  const struct stat facts = facts_of(number);
  std::string now(facts.st_size, '\0');
  expect(::pread(number, now.data(), now.size(), 0) == facts.st_size, "cannot read the index");
  const std::string before = std::exchange(last_seen[facts.st_ino], now);
  for (std::size_t at = 0; at < now.size(); at += page) {
    const std::string_view bytes = std::string_view(now).substr(at, page);
    if (at >= before.size() || bytes != std::string_view(before).substr(at, page)) {
      recording->add({Kind::mapped_write, facts.st_ino, at, {}, bytes});
    }
  }
}

void note_sync(int number, bool of_data) {
  if (recording == nullptr || !is_recorded(path_of(number))) return;
  const struct stat facts = facts_of(number);
  if (S_ISDIR(facts.st_mode)) {
    return recording->add(
        {Kind::sync_directory, 0, 0, within_folder(path_of(number)), "name of " + last_named});
  }
  if (facts.st_nlink == 0) return;  // As on Btrfs, the sync of a file without a name does nothing.
  const std::string kind = kind_of_file(number);
  if (kind == "an index") note_mapped_writes(number);
  const std::string place = facts.st_ino == staged ? "draft of " + kind
                            : of_data              ? "frames, in " + recording->activity
                                                   : "index, in " + recording->activity;
  recording->add({Kind::sync, facts.st_ino, 0, {}, place});
}

void note_link(const char* path, const std::string& old_path = {}) {
  if (!is_recorded(path)) return;
  const int number = ::open(path, O_RDONLY);
  const struct stat facts = facts_of(number);
  last_named = S_ISDIR(facts.st_mode) ? "the directory" : kind_of_file(number);
  ::close(number);
  staged = within_folder(path).find(shm::temporary_prefix) != std::string::npos ? facts.st_ino : 0;
  if (last_named == "an index") {
    const std::string kept = recording->keep + '/' + std::to_string(facts.st_ino);
    ::syscall(SYS_linkat, AT_FDCWD, path, AT_FDCWD, kept.c_str(), 0);
  }
  recording->add({Kind::link, facts.st_ino, 0, within_folder(path), old_path});
}

void note_write(int number, std::string_view bytes, std::uint64_t offset) {
  if (recording == nullptr || !is_recorded(path_of(number))) return;
  const struct stat facts = facts_of(number);
  recording->add({Kind::write, facts.st_ino, offset, {}, bytes});
  // Only a checkpoint has so much to write before it has a name.
  if (facts.st_nlink == 0 && bytes.size() > 100'000 && recording->during_scan) {
    std::exchange(recording->during_scan, {})();
  }
}

}  // namespace

Recording::Recording(std::string watched, std::string kept)
    : folder(std::move(watched)), keep(std::move(kept)) {}

void Recording::start() { recording = this; }

void Recording::add(const Event& event) {
  const std::size_t size = sizeof event + event.path.size() + event.bytes.size();
  expect(*size_ + size <= capacity, "the recording is too long");
  char* const start = bytes_.data() + *size_;
  char* const path = start + sizeof event;
  char* const bytes = path + event.path.copy(path, event.path.size());
  Event kept = event;
  kept.path = {path, event.path.size()};
  kept.bytes = {bytes, event.bytes.copy(bytes, event.bytes.size())};
  std::memcpy(start, &kept, sizeof kept);
  *size_ += size;
}

void Recording::note(const Event& event) {
  if (const int number = ::open((folder + "/index").c_str(), O_RDONLY); number >= 0) {
    note_mapped_writes(number);
    ::close(number);
  }
  add(event);
}

std::vector<Event> Recording::events() const {
  std::vector<Event> all;
  for (std::size_t at = 0; at < *size_;) {
    Event& event = all.emplace_back();
    std::memcpy(&event, bytes_.data() + at, sizeof event);
    at += sizeof event + event.path.size() + event.bytes.size();
  }
  return all;
}

}  // namespace shmtree::testing

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

using namespace shmtree::testing;

ssize_t pwrite(int number, const void* bytes, size_t size, off_t offset) {
  const ssize_t written = ::syscall(SYS_pwrite64, number, bytes, size, offset);
  if (written > 0)
    note_write(number, std::string_view(static_cast<const char*>(bytes), written), offset);
  return written;
}

int fsync(int number) {
  note_sync(number, false);
  return static_cast<int>(::syscall(SYS_fsync, number));
}

int fdatasync(int number) {
  note_sync(number, true);
  return static_cast<int>(::syscall(SYS_fdatasync, number));
}

int linkat(int from_folder, const char* from, int to_folder, const char* to, int flags) noexcept {
  if (::syscall(SYS_linkat, from_folder, from, to_folder, to, flags) != 0) return -1;
  note_link(to);
  return 0;
}

int rename(const char* from, const char* to) noexcept {
  if (::renameat(AT_FDCWD, from, AT_FDCWD, to) != 0) return -1;
  if (is_recorded(from)) note_link(to, within_folder(from));
  return 0;
}

/// This is how the library calls renameat2().
long syscall(long call, ...) noexcept {
  static const auto real = reinterpret_cast<long (*)(long, ...)>(::dlsym(RTLD_NEXT, "syscall"));
  std::array<const char*, 6> words = {};
  std::va_list list;
  va_start(list, call);
  for (const char*& word : words) word = va_arg(list, const char*);
  va_end(list);
  const long result = real(call, words[0], words[1], words[2], words[3], words[4], words[5]);
  if (call == SYS_renameat2 && result == 0 && is_recorded(words[1])) {
    note_link(words[3], within_folder(words[1]));
  }
  return result;
}

int mkdir(const char* path, mode_t mode) noexcept {
  if (::mkdirat(AT_FDCWD, path, mode) != 0) return -1;
  note_link(path);
  return 0;
}

int unlink(const char* path) noexcept {
  if (::unlinkat(AT_FDCWD, path, 0) != 0) return -1;
  if (is_recorded(path)) recording->add({Kind::unlink, 0, 0, within_folder(path)});
  return 0;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
