// An index's name and a directory for its log, and what can befall them.
#pragma once

#include <shmtree/admin.hpp>

#include <cstdint>
#include <functional>
#include <set>
#include <string>

#include "engine/log/format.hpp"
#include "tests/support/expect.hpp"
#include "tests/support/stores.hpp"

namespace shmtree::testing {

/// A folder on a tmpfs, where a sync costs nothing.
struct MemoryFolder : ScratchFolder {
  MemoryFolder() : ScratchFolder("/dev/shm") {}
};

/// Makes the bytes of a file look as if its host had restarted. Returns whether it is then unclean.
bool mark_as_from_an_earlier_run(std::string& index_file);
/// Unlike write_file(), it keeps the file's identity, as cp does.
void overwrite(const std::string& path, const std::string& bytes);

struct Logged {
  explicit Logged(const StoreChoice& store = every_store[0],
                  Durability durability = Durability::write);

  [[nodiscard]] Index open() const { return Index::open_or_create(name, options); }
  /// Runs the work in a process that is then killed with its handle open.
  void write_and_die(const std::function<void(Index&)>& work) const;
  /// Shared memory goes, and a file that was open loses its root. The log keeps all that it has.
  void restart() const;
  void change_settings(const std::function<void(detail::LogSettings&)>& change) const;
  [[nodiscard]] EntryMap entries_after_restart() const;
  [[nodiscard]] std::string in_log(const std::string& file) const { return directory + '/' + file; }

  MemoryFolder folder;
  ScratchName in_memory;
  std::string name;
  std::string directory = folder.path("log");
  Options options;
};

LogStatus status_of(const Index& index);

}  // namespace shmtree::testing
