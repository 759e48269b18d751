// Who may use a file, and making another file admit the same people.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace shm {

struct Permissions {
  /// An entry of a POSIX access list, as Linux stores it.
  struct Entry {
    enum Tag : std::uint16_t {
      owner = 1,
      user = 2,
      owning_group = 4,
      group = 8,
      mask = 16,
      others = 32,
    };
    Tag tag;
    std::uint16_t rights;
    std::uint32_t id = 0xFFFFFFFF;
  };

  /// Throws Failure, which names `name`.
  static Permissions of(int number, std::string_view name);

  uid_t owner = 0;
  gid_t group = 0;
  std::vector<Entry> access_list;  ///< Empty if the mode says it all.
};

/// Gives a new file this mode, whatever the umask, and the rest of `model` if there is one. An
/// owner or group that the caller may not give it is named in its access list instead. Where there
/// are no such lists, it admits fewer people, never more.
void set_permissions(int number, std::string_view name, mode_t mode,
                     const std::optional<Permissions>& model);

}  // namespace shm
