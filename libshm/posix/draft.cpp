// Atomic creation. A draft is a file without a name (O_TMPFILE), which the kernel discards when its
// process dies, and one link() publishes it. Where the file system or a missing /proc rules that
// out, it has a hidden name instead, which a dead creator leaves behind but which blocks nobody.
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/posix/errors.hpp"
#include "libshm/posix/native.hpp"

namespace shm {
namespace {

constexpr mode_t owner_only = 0600;

std::string directory_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

/// Where the draft will appear. A symbolic link stays, and the file behind it is replaced.
std::string destination_of(std::string_view name) {
  std::string path = path_of(name);
  refuse_special_file(name, path);
  std::error_code missing;
  std::string resolved = std::filesystem::canonical(path, missing);
  return missing ? path : resolved;
}

Descriptor create_draft_file(Segment::Native& draft) {
  const std::string directory = directory_of(draft.path);
  Descriptor file = Descriptor::open(directory.c_str(), O_TMPFILE | O_RDWR, owner_only);
  if (file && file.can_link()) return file;

  std::string path = directory + temporary_name();
  file = Descriptor::open(path.c_str(), O_CREAT | O_EXCL | O_RDWR, owner_only);
  if (!file && errno == ENOENT) {
    throw Failure(Cause::not_found, "cannot create " + in_quotes(draft.name) + ": the directory " +
                                        in_quotes(directory) + " does not exist; make it first");
  }
  if (!file) fail("create", draft.name);
  draft.draft_path = std::move(path);
  return file;
}

/// Unlike open(), this ignores the umask. File systems without modes refuse it.
void set_mode(const Segment::Native& draft, mode_t mode) {
  if (::fchmod(draft.descriptor.number(), mode) != 0 && errno != EPERM && errno != EOPNOTSUPP) {
    fail("set the mode of", draft.name);
  }
}

bool rename_unless_taken(const std::string& from, const std::string& to) {
  if (::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return true;
  if (errno != EINVAL && errno != ENOSYS) return false;
  if (::link(from.c_str(), to.c_str()) != 0) return false;
  ::unlink(from.c_str());
  return true;
}

/// Makes the new name durable, if the directory can be read and its file system has a way.
void sync_name(const Segment::Native& segment) {
  const Descriptor directory =
      Descriptor::open(directory_of(segment.path).c_str(), O_RDONLY | O_DIRECTORY);
  if (!directory) return;
  if (despite_signals([&] { return ::fsync(directory.number()); }) != 0 && errno != EINVAL) {
    fail("sync the directory of", segment.name);
  }
}

}  // namespace

Segment Segment::draft(std::string_view name, unsigned mode, std::uint64_t /*max_size*/) {
  auto native = std::make_unique<Native>(name, destination_of(name), Access::read_write);
  native->adopt(create_draft_file(*native));
  set_mode(*native, owner_only);
  native->draft_mode = mode;
  return Segment(std::move(native));
}

bool Segment::publish() {
  Native& draft = *native_;
  set_mode(draft, mode());
  draft.draft_mode.reset();
  sync();
  const bool named = draft.draft_path.empty() ? draft.descriptor.link_as(draft.path)
                                              : rename_unless_taken(draft.draft_path, draft.path);
  if (!named && errno == EEXIST) return false;
  if (!named) fail("create", draft.name);
  draft.draft_path.clear();
  if (is_file()) sync_name(draft);
  return true;
}

void Segment::publish_replacing() {
  // Only rename() replaces, and it needs a name to start from, which a death would leave behind.
  // So that is kept for when there is something to replace.
  if (publish()) return;
  Native& draft = *native_;
  refuse_special_file(draft.name, draft.path);
  if (draft.draft_path.empty()) {
    std::string path = directory_of(draft.path) + temporary_name();
    if (!draft.descriptor.link_as(path)) fail("replace", draft.name);
    draft.draft_path = std::move(path);
  }
  if (::rename(draft.draft_path.c_str(), draft.path.c_str()) != 0) fail("replace", draft.name);
  draft.draft_path.clear();
  if (is_file()) sync_name(draft);
}

}  // namespace shm
