#include "banks/bank.hpp"

namespace bench {

const std::vector<BankPeer>& all_bank_peers() {
  static const std::vector<BankPeer> peers = {
      {"shmtree", "shmtree_transact of the C API, with the default options", create_shmtree_bank},
      {"lmdb", "LMDB with MDB_NOSYNC and MDB_WRITEMAP, and a write transaction for each transfer",
       create_lmdb_bank},
      {"sqlite", "SQLite with a write-ahead log, no syncs, and BEGIN IMMEDIATE",
       create_sqlite_bank},
      {"rocksdb", "RocksDB's optimistic transactions with no log, in the threads of one process",
       create_rocksdb_bank, false},
  };
  return peers;
}

}  // namespace bench
