#include "libshm/win32/security.hpp"

#include <sddl.h>

#include <array>

#include "libshm/win32/access_list.hpp"
#include "libshm/win32/errors.hpp"

namespace shm {
namespace {

constexpr unsigned owner_reads_and_writes = 0600;
constexpr unsigned others_read = 04;
constexpr unsigned others_write = 02;

std::wstring current_user(std::string_view name) {
  HANDLE opened = nullptr;
  if (!::OpenProcessToken(::GetCurrentProcess(), TOKEN_QUERY, &opened)) fail("create", name);
  const Handle token(opened);
  struct {
    TOKEN_USER header;
    std::array<std::byte, SECURITY_MAX_SID_SIZE> identifier;
  } user = {};
  DWORD size = 0;
  wchar_t* text = nullptr;
  if (!::GetTokenInformation(token.get(), TokenUser, &user, sizeof user, &size) ||
      !::ConvertSidToStringSidW(user.header.User.Sid, &text)) {
    fail("create", name);
  }
  const LocalMemory owner(text);
  return text;
}

unsigned bits_for_others(ACCESS_ALLOWED_ACE& entry) {
  if (!::IsWellKnownSid(&entry.SidStart, WinWorldSid)) return 0;
  return ((entry.Mask & FILE_READ_DATA) != 0 ? others_read : 0) |
         ((entry.Mask & FILE_WRITE_DATA) != 0 ? others_write : 0);
}

}  // namespace

Rights::Rights(const wchar_t* list) noexcept {
  ::ConvertStringSecurityDescriptorToSecurityDescriptorW(
      list, SDDL_REVISION_1, &attributes_.lpSecurityDescriptor, nullptr);
}

Rights::~Rights() { ::LocalFree(attributes_.lpSecurityDescriptor); }

std::wstring access_list_for(unsigned mode, std::string_view name) {
  // As root may on Linux, the system and administrators may do everything.
  std::wstring list = L"D:P(A;;FA;;;SY)(A;;FA;;;BA)(A;;FA;;;" + current_user(name) + L")";
  if ((mode & others_read) != 0) list += L"(A;;FR;;;WD)";
  if ((mode & others_write) != 0) list += L"(A;;FW;;;WD)";
  return list;
}

unsigned mode_of(const Handle& file, std::string_view name) {
  AccessList list(file, name);
  unsigned mode = owner_reads_and_writes;
  for (ACCESS_ALLOWED_ACE* grant : list.grants()) mode |= bits_for_others(*grant);
  return mode;
}

}  // namespace shm
