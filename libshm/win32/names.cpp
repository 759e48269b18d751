// Giving, finding and taking away names.
//
// A file that is mapped can be renamed but not deleted, and one that is open keeps its name even
// when deleted. So a draft starts under a hidden name, and a removed file ends under one. A hidden
// file that nobody has open was left by a death, and the next draft in its folder deletes it.
#include <algorithm>

#include "libshm/directory.hpp"
#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/utf8_path.hpp"
#include "libshm/win32/errors.hpp"
#include "libshm/win32/files.hpp"
#include "libshm/win32/paths.hpp"
#include "libshm/win32/replacement.hpp"
#include "libshm/win32/security.hpp"
#include "libshm/win32/shared_folder.hpp"
#include "libshm/win32/standard_handles.hpp"

namespace shm {
namespace {

DWORD rights_for(Access access) {
  return access == Access::read_only ? GENERIC_READ : GENERIC_READ | GENERIC_WRITE;
}

/// Between the steps of a replacement the name is missing, and any process may take the last one.
/// It looks several times, since one replacement may end and the next begin between two looks.
Handle open_named(const std::wstring& path, DWORD rights) {
  for (int looks_left = 8;;) {
    Handle file = open_file(path, rights);
    if (file || !means_missing(::GetLastError()) || --looks_left == 0) return file;
    finish_replacement(path);
  }
}

struct Listing {
  std::vector<std::wstring> files;
  DWORD ending;  ///< The error that it stopped at.
};

Listing files_starting_with(const std::wstring& folder, std::string_view prefix) {
  const std::wstring pattern = folder + widen(prefix) + L"*";
  WIN32_FIND_DATAW found = {};
  HANDLE search = ::FindFirstFileW(pattern.c_str(), &found);
  if (search == INVALID_HANDLE_VALUE) return {{}, ::GetLastError()};
  const std::unique_ptr<void, decltype(&::FindClose)> closer(search, &::FindClose);
  std::vector<std::wstring> files;
  do {
    if ((found.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY) != 0) continue;
    files.emplace_back(found.cFileName);
  } while (::FindNextFileW(search, &found));
  return {std::move(files), ::GetLastError()};
}

void discard_leftovers(const std::wstring& folder) {
  for (const std::wstring& file : files_starting_with(folder, temporary_prefix).files) {
    discard_if_unused(folder + file);
  }
}

Handle create_draft_file(const std::wstring& path, std::string_view name, unsigned mode) {
  Rights rights(access_list_for(mode, name).c_str());
  if (!rights) fail("create", name);
  // A temporary file stays in memory for as long as there is room.
  const DWORD attributes = is_file_name(name) ? FILE_ATTRIBUTE_NORMAL : FILE_ATTRIBUTE_TEMPORARY;
  Handle file(::CreateFileW(path.c_str(), rights_for(Access::read_write) | WRITE_DAC, share_all,
                            rights.attributes(), CREATE_NEW, attributes, nullptr));
  if (!file && means_missing(::GetLastError())) {
    throw Failure(Cause::not_found, "cannot create " + in_quotes(name) +
                                        ": its directory does not exist; make it first");
  }
  if (!file) fail("create", name);
  return file;
}

}  // namespace

Segment::Native::Native(std::string_view segment_name, Access allowed)
    : name(segment_name),
      path(path_of(name)),
      absolute_name(is_file_name(name) ? utf8_text(std::filesystem::absolute(utf8_path(name)))
                                       : name),
      access(allowed) {
  occupy_closed_standard_handles();
}

Segment::Native::~Native() {
  if (!draft_path.empty()) discard(draft_path);
}

bool Segment::Native::adopt(Handle opened, const std::wstring& file_path) {
  file = std::move(opened);
  identity = identity_of(file, name);
  lock_handle = open_named(file_path, rights_for(access));
  if (!lock_handle) fail("open", name);
  return identity_of(lock_handle, name) == identity;
}

Segment Segment::open(std::string_view name, Access access) {
  auto native = std::make_unique<Native>(name, access);
  while (true) {
    Handle opened = open_named(native->path, rights_for(access));
    if (!opened) fail("open", name);
    if (native->adopt(std::move(opened), native->path)) return Segment(std::move(native));
  }
}

Segment Segment::draft(std::string_view name, unsigned mode, std::uint64_t max_size) {
  auto native = std::make_unique<Native>(name, Access::read_write);
  const std::wstring folder = folder_of(native->path);
  if (!is_file_name(name)) prepare_shared_folder(folder, name);
  discard_leftovers(folder);

  const std::wstring path = hidden_path_beside(native->path);
  Handle created = create_draft_file(path, name, mode);
  native->draft_path = path;
  native->max_size = max_size;
  if (!native->adopt(std::move(created), path)) fail("create", name, ERROR_FILE_NOT_FOUND);
  return Segment(std::move(native));
}

/// It has its parent's rights, and each file in it gets its own.
void Segment::make_directory(std::string_view path, const Segment& /*model*/) {
  const DWORD attributes = ::GetFileAttributesW(widen(path).c_str());
  if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0) return;
  if (!::CreateDirectoryW(widen(path).c_str(), nullptr) &&
      ::GetLastError() != ERROR_ALREADY_EXISTS) {
    fail("make the directory", path);
  }
}

bool Segment::publish() {
  sync();
  settle_replacement(native_->path);
  if (rename_file(native_->draft_path, native_->path)) {
    native_->draft_path.clear();
    return true;
  }
  if (!means_taken(::GetLastError())) fail("create", name());
  return false;
}

void Segment::publish_replacing() {
  sync();
  replace_with(*native_);
}

bool Segment::remove(std::string_view name) {
  const std::wstring path = path_of(name);
  settle_replacement(path);
  if (remove_file(path)) return true;
  if (!means_missing(::GetLastError())) fail("remove", name);
  return false;
}

std::vector<std::string> name_endings_in(std::string_view directory, std::string_view prefix) {
  const std::wstring folder = folder_of(path_of(std::string(directory) + "/any"));
  const auto [files, ending] = files_starting_with(folder, prefix);
  if (ending != ERROR_NO_MORE_FILES && !means_missing(ending)) fail("list", directory, ending);
  std::vector<std::string> endings;
  for (const std::wstring& file : files) {
    // A pattern's last dot also matches the end of a name, and case is ignored.
    const std::string name = utf8_text(file);
    if (name.starts_with(prefix)) endings.push_back(name.substr(prefix.size()));
  }
  return endings;
}

std::vector<std::string> Segment::list() {
  const auto [files, ending] = files_starting_with(object_folder(), object_prefix);
  if (ending != ERROR_NO_MORE_FILES && !means_missing(ending)) {
    fail("list", R"(%ProgramData%\shmtree)", ending);
  }
  std::vector<std::string> names;
  for (const std::wstring& file : files) {
    if (auto name = name_of_object(file)) names.push_back(std::move(*name));
  }
  std::ranges::sort(names);
  return names;
}

bool Segment::removed() const {
  const Handle named = open_file(native_->path, FILE_READ_ATTRIBUTES);
  return named ? !is_file_of(*native_, named) : means_missing(::GetLastError());
}

}  // namespace shm
