#include "libshm/win32/access_list.hpp"

#include <aclapi.h>

#include "libshm/win32/errors.hpp"

namespace shm {
namespace {

constexpr DWORD max_list_size = 0xFFFC;

std::vector<ACE_HEADER*> entries_of(ACL* list) {
  std::vector<ACE_HEADER*> entries;
  void* entry = nullptr;
  for (DWORD number = 0; ::GetAce(list, number, &entry); ++number) {
    entries.push_back(static_cast<ACE_HEADER*>(entry));
  }
  return entries;
}

}  // namespace

AccessList::AccessList(const Handle& object, std::string_view name)
    : name_(name), storage_(max_list_size / sizeof(DWORD)) {
  ACL* found = nullptr;
  PSECURITY_DESCRIPTOR descriptor = nullptr;
  const DWORD error = ::GetSecurityInfo(object.get(), SE_FILE_OBJECT,
                                        OWNER_SECURITY_INFORMATION | DACL_SECURITY_INFORMATION,
                                        &owner_, nullptr, &found, nullptr, &descriptor);
  if (error != ERROR_SUCCESS) fail("examine", name, error);
  descriptor_.reset(descriptor);

  ::InitializeAcl(list(), max_list_size, found != nullptr ? found->AclRevision : ACL_REVISION);
  if (found == nullptr) {
    SID anyone = everyone;
    grant(&anyone, FILE_ALL_ACCESS);
    return;
  }
  for (ACE_HEADER* entry : entries_of(found)) {
    entry->AceFlags &= ~INHERITED_ACE;  // Or it would be dropped when inheritance is turned off.
    if (!::AddAce(list(), found->AclRevision, MAXDWORD, entry, entry->AceSize)) {
      fail("examine", name);
    }
  }
}

bool AccessList::is_owned_by(WELL_KNOWN_SID_TYPE account) const {
  return owner_ != nullptr && ::IsWellKnownSid(owner_, account);
}

std::vector<ACCESS_ALLOWED_ACE*> AccessList::grants() {
  std::vector<ACCESS_ALLOWED_ACE*> grants;
  for (ACE_HEADER* entry : entries_of(list())) {
    if (entry->AceType == ACCESS_ALLOWED_ACE_TYPE && (entry->AceFlags & INHERIT_ONLY_ACE) == 0) {
      grants.push_back(reinterpret_cast<ACCESS_ALLOWED_ACE*>(entry));
    }
  }
  return grants;
}

ACCESS_MASK AccessList::granted_to(PSID account) {
  ACCESS_MASK rights = 0;
  for (ACCESS_ALLOWED_ACE* grant : grants()) {
    if (::EqualSid(&grant->SidStart, account)) rights |= grant->Mask;
  }
  return rights;
}

void AccessList::grant(PSID account, ACCESS_MASK rights) {
  if ((rights & ~granted_to(account)) == 0) return;
  if (!::AddAccessAllowedAce(list(), ACL_REVISION, rights, account)) {
    fail("extend the access rights of", name_);
  }
}

void AccessList::revoke(PSID account, ACCESS_MASK rights) {
  for (ACCESS_ALLOWED_ACE* grant : grants()) {
    if (::EqualSid(&grant->SidStart, account)) grant->Mask &= ~rights;
  }
  // From the end, since deleting an entry moves those after it.
  const std::vector<ACE_HEADER*> entries = entries_of(list());
  for (auto number = static_cast<DWORD>(entries.size()); number-- > 0;) {
    if (reinterpret_cast<ACCESS_ALLOWED_ACE*>(entries[number])->Mask == 0) {
      ::DeleteAce(list(), number);
    }
  }
}

DWORD AccessList::apply_to(const Handle& object) {
  // Windows would store the unused room too.
  void* unused = nullptr;
  ::FindFirstFreeAce(list(), &unused);
  list()->AclSize =
      static_cast<WORD>((static_cast<DWORD*>(unused) - storage_.data()) * sizeof(DWORD));
  const DWORD error = ::SetSecurityInfo(
      object.get(), SE_FILE_OBJECT, DACL_SECURITY_INFORMATION | PROTECTED_DACL_SECURITY_INFORMATION,
      nullptr, nullptr, list(), nullptr);
  list()->AclSize = max_list_size;
  return error == ERROR_NOT_SUPPORTED || error == ERROR_INVALID_FUNCTION ? ERROR_SUCCESS : error;
}

}  // namespace shm
