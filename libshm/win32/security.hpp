// Permission bits as access-control lists. The owner may always read and write, the bits for others
// apply to Everyone, and those for the group grant nothing: a Windows user's primary group is, as a
// rule, every user.
#pragma once

#include <windows.h>

#include <string>
#include <string_view>

#include "libshm/win32/native.hpp"

namespace shm {

/// The rights with which to create an object. They replace any that it would inherit.
class Rights {
 public:
  /// From an access-control list in the security descriptor definition language.
  explicit Rights(const wchar_t* list) noexcept;
  Rights(const Rights&) = delete;
  Rights& operator=(const Rights&) = delete;
  ~Rights();

  explicit operator bool() const { return attributes_.lpSecurityDescriptor != nullptr; }
  [[nodiscard]] SECURITY_ATTRIBUTES* attributes() { return &attributes_; }

 private:
  SECURITY_ATTRIBUTES attributes_ = {sizeof(SECURITY_ATTRIBUTES), nullptr, FALSE};
};

[[nodiscard]] std::wstring access_list_for(unsigned mode, std::string_view name);
[[nodiscard]] unsigned mode_of(const Handle& file, std::string_view name);
/// See Segment::copy_permissions(). The draft stays its creator's: Windows lets nobody give one
/// away.
void copy_rights(const Segment::Native& model, const Segment::Native& draft);

}  // namespace shm
