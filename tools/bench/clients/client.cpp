#include "clients/client.hpp"

#include <algorithm>

#include "peers/library.hpp"

namespace bench {

void Client::get_many(std::span<shmtree_lookup> lookups) {
  for (shmtree_lookup& lookup : lookups) {
    lookup.value_size = get({static_cast<const char*>(lookup.key), lookup.key_size},
                            {static_cast<char*>(lookup.buffer), lookup.buffer_size})
                            .size();
  }
}

void Client::lacks(const char* feature) {
  throw std::logic_error(std::string("this peer has no ") + feature);
}

Server::~Server() {
  std::error_code left_to_the_scratch;
  std::filesystem::remove_all(setup_.site.directory, left_to_the_scratch);
}

const std::vector<ClientPeer>& all_client_peers() {
  static const std::vector<ClientPeer> peers = {
      {"shmtree", "in shared memory, through the C API",
       [](const Setup& setup) { return create_shmtree_server(Library::current(), setup); }},
      {old_release, "the same, of release 1.0.0",
       [](const Setup& setup) { return create_shmtree_server(Library::of(old_release), setup); }},
      {without_log, "the same, built without the log",
       [](const Setup& setup) { return create_shmtree_server(Library::of(without_log), setup); }},
      {without_caches, "the same, built without expiry, eviction and waiting too",
       [](const Setup& setup) {
         return create_shmtree_server(Library::of(without_caches), setup);
       }},
      {"shmtree-sync", "with a log and Durability::sync", create_logged_server},
      {"hash", "absl::flat_hash_map, private to each process: the limit for gets",
       create_hash_server, no_limit, false},
      {"lmdb", "LMDB with one write per transaction, copying each value that it gets",
       create_lmdb_server},
      {"sqlite", "SQLite with WAL and synchronous=FULL", create_sqlite_server},
      {"redis", "Redis over a Unix socket, for at most 20,000 keys or calls in each run",
       create_redis_server, 20'000},
  };
  return peers;
}

const ClientPeer& find_client_peer(std::string_view name) {
  const auto found = std::ranges::find(all_client_peers(), name, &ClientPeer::name);
  if (found == all_client_peers().end()) {
    throw std::invalid_argument("no peer " + std::string(name));
  }
  return *found;
}

}  // namespace bench
