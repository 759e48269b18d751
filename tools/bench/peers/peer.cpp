#include "peers/peer.hpp"

#include "peers/library.hpp"

namespace bench {

void Session::get_many(std::span<shmtree_lookup> lookups) {
  for (shmtree_lookup& lookup : lookups) {
    const std::span buffer(static_cast<char*>(lookup.buffer), lookup.buffer_size);
    lookup.value_size = get(as_text(lookup.key, lookup.key_size), buffer).size();
  }
}

void Session::load_sorted(std::span<const shmtree_entry> entries) {
  for (const auto& [key, key_size, value, value_size] : entries) {
    put(as_text(key, key_size), as_text(value, value_size));
  }
}

void Session::open_accounts(Account accounts, Balance balance) {
  std::vector<std::uint64_t> keys(accounts);
  std::vector<shmtree_entry> entries(accounts);
  for (Account account = 0; account < accounts; ++account) {
    keys[account] = key_of(account);
    entries[account] = {&keys[account], sizeof keys[account], &balance, sizeof balance};
  }
  load_sorted(entries);
}

std::vector<Balance> Session::balances() {
  std::vector<Balance> all;
  visit_all([&](auto /*key*/, auto value) { all.push_back(word_at(value)); });
  return all;
}

void Session::lacks(const char* feature) {
  throw std::runtime_error(std::string("this peer has no ") + feature +
                           "; leave it out of --peers");
}

namespace {

Peer shmtree(const char* name, const char* description, void (*choose)(shmtree_options&) = nullptr,
             bool logged = false) {
  shmtree_options options = SHMTREE_OPTIONS_INIT;
  if (choose != nullptr) choose(options);
  return {name, description, [=](const Setup& setup) {
            return create_shmtree(Library::of(name), setup, options, logged);
          }};
}

Peer in_a_file(Peer peer) {
  peer.create = [create = peer.create](Setup setup) {
    setup.index_name = setup.directory + "/index";
    return create(setup);
  };
  return peer;
}

}  // namespace

const std::vector<Peer>& all_peers() {
  static const std::vector<Peer> peers = {
      shmtree("shmtree", "in shared memory, with the default options"),
      shmtree(release, "the same, of the last release"),
      shmtree("shmtree-latched", "with SHMTREE_LATCHED",
              [](shmtree_options& options) { options.flags = SHMTREE_LATCHED; }),
      shmtree("shmtree-sync", "with a log and SHMTREE_DURABILITY_SYNC", nullptr, true),
      in_a_file(shmtree("shmtree-file", "a mapped file")),
      in_a_file(shmtree("shmtree-pool", "a file, through a pool of the default 1 GiB",
                        [](shmtree_options& options) { options.store = SHMTREE_STORE_POOL; })),
      in_a_file(shmtree("shmtree-small-pool", "a file, through a pool of 4 MiB",
                        [](shmtree_options& options) {
                          options.store = SHMTREE_STORE_POOL;
                          options.pool_segments = 64;
                          options.segment_nodes = 16;
                        })),
      in_a_file(shmtree("shmtree-plain", "a file, through system calls",
                        [](shmtree_options& options) { options.store = SHMTREE_STORE_PLAIN; })),
      {"lmdb", "one write, or one read, in a transaction",
       [](const Setup& setup) { return create_lmdb(setup, 1); }},
      {"lmdb-batched", "1,000 writes, or 1,000 reads, in a transaction",
       [](const Setup& setup) { return create_lmdb(setup, 1000); }},
      {"sqlite", "with a write-ahead log", create_sqlite},
      {"absl", "absl::btree_map, in one process and with no lock", create_absl_tree, Sharing::none},
      {"hash", "absl::flat_hash_map: the limit for gets", create_absl_hash, Sharing::gets, false},
      {"redis", "over a Unix socket, for at most 20,000 keys or calls in a run", create_redis,
       Sharing::full, false, true},
  };
  return peers;
}

}  // namespace bench
