#include "peers/peer.hpp"

#include <algorithm>

#include "peers/library.hpp"

namespace bench {
namespace {

auto in_shared_memory(const shmtree::Options& options) {
  return [options](const Site& site) { return create_shmtree(site.index_name, options); };
}

auto in_file(const shmtree::Options& options) {
  return [options](const Site& site) { return create_shmtree(site.directory / "index", options); };
}

auto lmdb(unsigned operations_per_transaction) {
  return [=](const Site& site) { return create_lmdb(site, operations_per_transaction); };
}

}  // namespace

const std::vector<Peer>& all_peers() {
  using shmtree::Store;
  static const std::vector<Peer> peers = {
      {"shmtree", "in shared memory, with the default options", in_shared_memory({})},
      {old_release, "release 1.0.0 through the C API, which shmtree then goes through too",
       [](const Site& site) { return create_release(Library::of(old_release), site); }},
      {"shmtree-latched", "the same with Descent::latched",
       in_shared_memory({.descent = shmtree::Descent::latched})},
      {"lmdb",
       "LMDB with MDB_NOSYNC and MDB_WRITEMAP, a renewed read transaction, and one write per "
       "transaction",
       lmdb(1)},
      {"lmdb-batched", "the same with 1,000 writes, or 1,000 reads, per transaction", lmdb(1000)},
      {"boost", "a Boost.Interprocess map behind a sharable mutex", create_boost_map},
      {"berkeley", "Berkeley DB's concurrent data store, wholly in its cache", create_berkeley},
      {"absl", "absl::btree_map of std::string, in one process and with no lock", create_absl_map,
       false},
      {"shmtree-file", "a file with Store::mapped", in_file({})},
      {"shmtree-pool", "a file with Store::pool, at its default size of 1 GiB",
       in_file({.store = Store::pool})},
      {"shmtree-small-pool", "a file with Store::pool, in 64 segments of 16 nodes (4 MiB)",
       in_file({.store = Store::pool, .pool_segments = 64, .segment_nodes = 16})},
      {"shmtree-plain", "a file with Store::plain", in_file({.store = Store::plain})},
  };
  return peers;
}

const Peer& shmtree_through_c() {
  static const Peer peer = {
      "shmtree", "", [](const Site& site) { return create_release(Library::current(), site); }};
  return peer;
}

const Peer& find_peer(std::string_view name) {
  const auto found = std::ranges::find(all_peers(), name, &Peer::name);
  if (found == all_peers().end()) throw std::invalid_argument("no peer " + std::string(name));
  return *found;
}

}  // namespace bench
