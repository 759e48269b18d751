#include "libshm/win32/replacement.hpp"

#include <chrono>
#include <vector>

#include "libshm/failure.hpp"
#include "libshm/name.hpp"
#include "libshm/sleep.hpp"
#include "libshm/win32/errors.hpp"
#include "libshm/win32/files.hpp"
#include "libshm/win32/paths.hpp"

namespace shm {
namespace {

using namespace std::chrono_literals;

/// By a digest, since the file's own name may leave no room for more. Case makes no difference.
std::wstring successor_of(const std::wstring& path) {
  const std::wstring folder = folder_of(path);
  std::wstring file = path.substr(folder.size());
  const int size = static_cast<int>(file.size());
  ::LCMapStringW(LOCALE_INVARIANT, LCMAP_UPPERCASE, file.data(), size, file.data(), size);
  std::uint64_t digest = 0;
  for (const wchar_t letter : file) digest = digest_of({digest, letter});
  return folder + L".shmtree-next." + std::to_wstring(digest);
}

/// FileRenameInfoEx, which MinGW declares only for programs that require Windows 10.
bool rename_over_open_file(const Segment::Native& draft) {
  constexpr auto rename_info_ex = static_cast<FILE_INFO_BY_HANDLE_CLASS>(22);
  constexpr BOOLEAN replace_with_posix_semantics = 0x1 | 0x2;
  const auto name_size = static_cast<DWORD>(draft.path.size() * sizeof(wchar_t));
  std::vector<std::byte> bytes(sizeof(FILE_RENAME_INFO) + name_size);
  auto* const request = reinterpret_cast<FILE_RENAME_INFO*>(bytes.data());
  request->ReplaceIfExists = replace_with_posix_semantics;  // The low byte of its flags.
  request->FileNameLength = name_size;
  draft.path.copy(request->FileName, draft.path.size());
  const Handle file = open_file(draft.draft_path, DELETE);
  return file && ::SetFileInformationByHandle(file.get(), rename_info_ex, request,
                                              static_cast<DWORD>(bytes.size())) != 0;
}

void become_successor(Segment::Native& draft, const std::wstring& successor) {
  const auto deadline = std::chrono::steady_clock::now() + 10s;
  while (!rename_file(draft.draft_path, successor)) {
    if (!means_taken(::GetLastError())) fail("replace", draft.name);
    if (std::chrono::steady_clock::now() > deadline) {
      throw Failure(Cause::other, "cannot replace " + in_quotes(draft.name) +
                                      ": another process has stopped halfway through replacing "
                                      "it; let that one go on, or end it");
    }
    sleep_for(1ms);
    settle_replacement(draft.path);
  }
  draft.draft_path.clear();
}

void replace_in_steps(Segment::Native& draft) {
  const std::wstring successor = successor_of(draft.path);
  become_successor(draft, successor);
  // Another process may put it in place first, or create a file of that name.
  while (is_file_of(draft, open_file(successor, FILE_READ_ATTRIBUTES))) {
    if (!remove_file(draft.path) && !means_missing(::GetLastError())) {
      const DWORD error = ::GetLastError();
      remove_file(successor);
      fail("replace", draft.name, error);
    }
    if (rename_file(successor, draft.path)) return;
    const DWORD error = ::GetLastError();
    if (!means_taken(error) && !means_missing(error)) fail("replace", draft.name, error);
  }
}

}  // namespace

void replace_with(Segment::Native& draft) {
  settle_replacement(draft.path);
  if (rename_file(draft.draft_path, draft.path, MOVEFILE_REPLACE_EXISTING)) {
    return draft.draft_path.clear();
  }
  if (::GetLastError() != ERROR_ACCESS_DENIED) fail("replace", draft.name);
  if (!rename_over_open_file(draft)) return replace_in_steps(draft);
  draft.draft_path.clear();
  // That call has no flag for writing through.
  if (!::FlushFileBuffers(draft.file.get())) fail("sync", draft.name);
}

void finish_replacement(const std::wstring& path) { rename_file(successor_of(path), path); }

void settle_replacement(const std::wstring& path) {
  const std::wstring successor = successor_of(path);
  if (!rename_file(successor, path) && means_taken(::GetLastError())) discard_if_unused(successor);
}

}  // namespace shm
