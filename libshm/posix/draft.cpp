// Atomic creation. A draft is a file without a name (O_TMPFILE), which the kernel discards when its
// process dies. Where the file system or a missing /proc rules that out, it has a hidden name
// instead, which a dead creator leaves behind but which blocks nobody.
//
// Btrfs skips the sync of a file that has no name, and a name may reach the disk as soon as it is
// given. So a draft gets a staging name, is synced, and only then is renamed to its own.
#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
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
constexpr std::uint64_t large_draft_size = std::uint64_t{4} << 20U;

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
  if (file && can_link(file.number())) return file;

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

bool rename_unless_taken(const std::string& from, const std::string& to) {
  constexpr unsigned no_replace = 1;  // Not every C library has renameat2() and its flags.
  if (::syscall(SYS_renameat2, AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), no_replace) == 0) {
    return true;
  }
  if (errno != EINVAL && errno != ENOSYS && errno != EPERM) return false;
  if (::link(from.c_str(), to.c_str()) != 0) return false;
  ::unlink(from.c_str());
  return true;
}

/// Makes the new name durable: by the whole file system, if the directory cannot be opened.
void sync_name(const std::string& path, std::string_view name, int number) {
  const Descriptor directory = Descriptor::open(directory_of(path).c_str(), O_RDONLY | O_DIRECTORY);
  const auto sync = [&] { return directory ? ::fsync(directory.number()) : ::syncfs(number); };
  if (uninterrupted(sync) != 0 && errno != EINVAL) fail("sync the directory of", name);
}

/// Of a draft, those that it will have.
Permissions permissions_of(const Segment::Native& segment) {
  return segment.draft_mode && segment.draft_permissions
             ? *segment.draft_permissions
             : Permissions::of(segment.number(), segment.name);
}

/// Its creator has a staged draft locked, so one that is not locked was left by a death.
bool remove_if_abandoned(const std::string& path) {
  const Descriptor file = Descriptor::open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  struct stat named = {};
  return file && ::flock(file.number(), LOCK_EX | LOCK_NB) == 0 &&
         ::lstat(path.c_str(), &named) == 0 && file.leads_to(FileIdentity::of(named)) &&
         ::unlink(path.c_str()) == 0;
}

/// Takes the directory's first staging name that is not in use, so that leftovers do not add up.
void stage(Segment::Native& draft) {
  const bool is_locked = ::flock(draft.number(), LOCK_EX | LOCK_NB) == 0;
  const std::string stem =
      directory_of(draft.path) + (is_locked ? std::string(temporary_prefix) : temporary_name());
  for (unsigned number = 0; draft.draft_path.empty();) {
    std::string path = stem + std::to_string(number);
    if (link_as(draft.number(), path)) {
      draft.draft_path = std::move(path);
    } else if (errno != EEXIST) {
      fail("create", draft.name);
    } else if (!remove_if_abandoned(path)) {
      ++number;
    }
  }
}

/// Leaves it whole on its disk, under a name from which it can be renamed.
void prepare_for_rename(const Segment& segment, Segment::Native& draft) {
  if (draft.draft_path.empty()) {
    // This still writes the bytes out, which is the long part, while a death leaves nothing.
    if (segment.size() > large_draft_size) segment.sync();
    stage(draft);
  }
  segment.sync();
}

void end_draft(Segment::Native& draft) {
  draft.draft_path.clear();
  draft.draft_mode.reset();
  ::flock(draft.number(), LOCK_UN);
  if (is_file_name(draft.name)) sync_name(draft.path, draft.name, draft.number());
}

}  // namespace

Segment Segment::draft(std::string_view name, unsigned mode, std::uint64_t /*max_size*/) {
  auto native = std::make_unique<Native>(name, destination_of(name), Access::read_write);
  native->adopt(create_draft_file(*native));
  set_permissions(native->number(), name, owner_only, std::nullopt);
  native->draft_mode = mode;
  return Segment(std::move(native));
}

void Segment::make_directory(std::string_view path, const Segment& model) {
  const std::string whole = path_of(path);
  const bool is_new = ::mkdir(whole.c_str(), S_IRWXU) == 0;
  if (!is_new && errno == ENOENT) {
    throw Failure(Cause::bad_name, "cannot make the directory " + in_quotes(path) + ": " +
                                       in_quotes(directory_of(whole)) +
                                       " does not exist; make it first");
  }
  if (!is_new && errno != EEXIST) fail("make the directory", path);
  const Descriptor made = Descriptor::open(whole.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  if (!made) fail("make the directory", path);
  if (is_new) {
    // Whoever may read the files may find them.
    const auto searchable = [](unsigned rights) { return rights | (rights & 0444U) >> 2U; };
    Permissions permissions = permissions_of(*model.native_);
    for (auto& entry : permissions.access_list) entry.rights = searchable(entry.rights);
    set_permissions(made.number(), path, searchable(model.mode()), permissions);
  }
  sync_name(whole, path, made.number());  // Whoever made it may not have.
}

void Segment::copy_permissions(const Segment& model) {
  native_->draft_permissions = permissions_of(*model.native_);
}

bool Segment::publish() {
  Native& draft = *native_;
  set_permissions(draft.number(), draft.name, mode(), draft.draft_permissions);
  if (is_file()) prepare_for_rename(*this, draft);
  const bool named = draft.draft_path.empty() ? link_as(draft.number(), draft.path)
                                              : rename_unless_taken(draft.draft_path, draft.path);
  if (!named && errno == EEXIST) return false;
  if (!named) fail("create", draft.name);
  end_draft(draft);
  return true;
}

void Segment::publish_replacing() {
  Native& draft = *native_;
  refuse_special_file(draft.name, draft.path);
  set_permissions(draft.number(), draft.name, mode(), draft.draft_permissions);
  prepare_for_rename(*this, draft);
  if (::rename(draft.draft_path.c_str(), draft.path.c_str()) != 0) fail("replace", draft.name);
  end_draft(draft);
}

}  // namespace shm
