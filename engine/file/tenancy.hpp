// A handle's stay in a file: being let in, and leaving the file durable if it is the last to go.
//
// 1. A file is durably marked as being written before any writer touches it, and the mark is taken
//    off only by the last writer, after a sync. Writers that die leave the mark, and it means harm
//    only if the host has restarted since.
// 2. All handles on a file keep their latches in one place: in the pages, or in the latch table.
// 3. Both change only under the gate. A handle that does not take the gate joins its groups and
//    then sees the gate open, so whoever takes the gate later sees that handle.
// 4. A forked child is not a tenant until it enters, which it does before it first uses the index.
#pragma once

#include <shmtree/shmtree.hpp>

#include <atomic>
#include <cstdint>

#include "engine/file/table_keeper.hpp"

namespace shmtree::detail {

class Tenancy {
 public:
  explicit Tenancy(Attachment& index);
  Tenancy(const Tenancy&) = delete;
  Tenancy& operator=(const Tenancy&) = delete;
  ~Tenancy();

  /// Does nothing for shared memory, or if this process has entered. Throws if the file is unclean
  /// or is kept through a store that this handle's cannot share it with.
  void enter();
  /// Gives a draft its name. False if that is taken and is not to be replaced.
  [[nodiscard]] bool publish(IfExists if_exists);

  /// For the plain store. Enters if need be. The table lasts as long as the handle.
  LatchTable& latch_table();
  [[nodiscard]] const TableKeeper& tables() const { return tables_; }

 private:
  void admit();
  void admit_reader();
  bool try_join_writers();
  void admit_through_gate();
  void mark_as_written() const;
  void depart();
  void join_store() const;
  void leave_groups() const;

  Attachment& index_;
  const bool plain_;
  bool draft_;
  TableKeeper tables_;
  /// The generation of the process that has entered, and of one that is entering now, or 0.
  std::atomic<std::uint32_t> entered_in_ = 0;
  std::atomic<std::uint32_t> entering_in_ = 0;
};

}  // namespace shmtree::detail
