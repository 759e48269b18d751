// Where the benchmark keeps its databases.
#pragma once

#include "peers/peer.hpp"

namespace bench {

/// Where this program's file is.
std::string program_directory();

/// A new directory, another on a disk, and a family of index names. Everything in them goes with
/// it.
class Scratch : Pinned {
 public:
  Scratch(const std::string& memory, const std::string& disk);
  ~Scratch();

  /// Fills in a new directory and name. Throws if a disk is wanted, and turns out to be memory.
  Setup place(Setup setup = {});

 private:
  std::string directory_;
  std::string name_prefix_;
  std::string disk_;
  unsigned places_ = 0;
};

/// One peer's store: empty when made, and removed when destroyed.
class Database : Pinned {
 public:
  Database(const Peer& peer, Scratch& scratch, const Setup& wanted = {})
      : setup(scratch.place(wanted)), attach(peer.create(setup)) {}
  ~Database();

  const Setup setup;
  Attach attach;
};

}  // namespace bench
