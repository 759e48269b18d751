// Reading and changing the access-control list of an open file or folder.
#pragma once

#include <windows.h>

#include <memory>
#include <string_view>
#include <vector>

#include "libshm/win32/handle.hpp"

namespace shm {

struct FreeLocal {
  void operator()(void* memory) const { ::LocalFree(memory); }
};
using LocalMemory = std::unique_ptr<void, FreeLocal>;

inline constexpr SID everyone = {
    SID_REVISION, 1, {SECURITY_WORLD_SID_AUTHORITY}, {SECURITY_WORLD_RID}};

/// A copy of an object's list. Changes reach an object only through apply_to().
class AccessList {
 public:
  /// The handle needs READ_CONTROL. An object without a list gets one that admits everyone, too.
  AccessList(const Handle& object, std::string_view name);

  [[nodiscard]] bool is_owned_by(WELL_KNOWN_SID_TYPE account) const;
  [[nodiscard]] PSID owner() const { return owner_; }
  /// The entries that grant something on the object itself.
  [[nodiscard]] std::vector<ACCESS_ALLOWED_ACE*> grants();
  /// These three concern the entries that name the account itself, not those of its groups.
  [[nodiscard]] ACCESS_MASK granted_to(PSID account);
  void grant(PSID account, ACCESS_MASK rights);
  void revoke(PSID account, ACCESS_MASK rights);
  /// In place of the object's own list and what it inherits. The handle needs WRITE_DAC. Returns
  /// the error, or ERROR_SUCCESS, which it also does on a volume that keeps no lists.
  [[nodiscard]] DWORD apply_to(const Handle& object);

 private:
  [[nodiscard]] ACL* list() { return reinterpret_cast<ACL*>(storage_.data()); }

  std::string_view name_;
  LocalMemory descriptor_;
  PSID owner_ = nullptr;
  std::vector<DWORD> storage_;
};

}  // namespace shm
