// Whoever makes a folder in ProgramData inherits full control of it, and so may delete any file in
// it, whatever the file's own rights. Only an administrator can give a folder away, so its owner
// gives up those powers instead. Nobody gains a right.
#include "libshm/win32/shared_folder.hpp"

#include <tuple>

#include "libshm/win32/access_list.hpp"
#include "libshm/win32/errors.hpp"
#include "libshm/win32/native.hpp"

namespace shm {
namespace {

/// To delete the files, to move the folder away, and to get those rights back.
constexpr ACCESS_MASK powers_over_others = FILE_DELETE_CHILD | DELETE | WRITE_DAC | WRITE_OWNER;

void restrain_owner(const Handle& folder, std::string_view name) {
  AccessList list(folder, name);
  if (list.owner() == nullptr || list.is_owned_by(WinLocalSystemSid) ||
      list.is_owned_by(WinBuiltinAdministratorsSid)) {
    return;
  }
  // An owner may always change the list, unless the list has an entry for OWNER RIGHTS.
  SID owner_rights = {
      SID_REVISION, 1, {SECURITY_CREATOR_SID_AUTHORITY}, {SECURITY_CREATOR_OWNER_RIGHTS_RID}};
  if (list.granted_to(&owner_rights) != 0) return;
  list.revoke(list.owner(), powers_over_others);
  list.grant(&owner_rights, READ_CONTROL);
  // If this fails the folder is no worse than it was, and the next creation tries again.
  std::ignore = list.apply_to(folder);
}

}  // namespace

void prepare_shared_folder(const std::wstring& folder, std::string_view name) {
  if (::GetFileAttributesW(folder.c_str()) == INVALID_FILE_ATTRIBUTES &&
      !::CreateDirectoryW(folder.c_str(), nullptr) && ::GetLastError() != ERROR_ALREADY_EXISTS) {
    fail(R"(make the folder %ProgramData%\shmtree for)", name);
  }
  // Not through a link, which could lead an administrator to change some other folder.
  const Handle opened(
      ::CreateFileW(folder.c_str(), READ_CONTROL | WRITE_DAC, share_all, nullptr, OPEN_EXISTING,
                    FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT, nullptr));
  if (opened) restrain_owner(opened, name);
}

}  // namespace shm
