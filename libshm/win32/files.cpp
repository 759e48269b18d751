#include "libshm/win32/files.hpp"

#include "libshm/name.hpp"
#include "libshm/win32/paths.hpp"

namespace shm {
namespace {

constexpr DWORD delete_on_close = FILE_FLAG_DELETE_ON_CLOSE | FILE_FLAG_OPEN_REPARSE_POINT;

}  // namespace

Handle open_file(const std::wstring& path, DWORD rights, DWORD sharing, DWORD flags) {
  return Handle(
      ::CreateFileW(path.c_str(), rights, sharing, nullptr, OPEN_EXISTING, flags, nullptr));
}

FileIdentity identity_of(const Handle& file, std::string_view name) {
  const BY_HANDLE_FILE_INFORMATION facts = examine(file, name);
  return {facts.dwVolumeSerialNumber, join_halves(facts.nFileIndexHigh, facts.nFileIndexLow)};
}

bool is_file_of(const Segment::Native& segment, const Handle& named) {
  // The number is asked for anew, since FAT changes it when a file is renamed or defragmented.
  const FileIdentity own = {segment.identity.volume, identity_of(segment.file, segment.name).file};
  return named && identity_of(named, segment.name) == own;
}

std::wstring hidden_path_beside(const std::wstring& path) {
  return folder_of(path) + widen(temporary_name());
}

bool rename_file(const std::wstring& from, const std::wstring& to, DWORD flags) {
  return ::MoveFileExW(from.c_str(), to.c_str(), flags | MOVEFILE_WRITE_THROUGH) != 0;
}

void discard(const std::wstring& path) { open_file(path, DELETE, share_all, delete_on_close); }
void discard_if_unused(const std::wstring& path) { open_file(path, DELETE, 0, delete_on_close); }

bool remove_file(const std::wstring& path) {
  const std::wstring hidden = hidden_path_beside(path);
  if (!rename_file(path, hidden)) return false;
  discard(hidden);
  return true;
}

}  // namespace shm
