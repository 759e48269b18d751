// How memory follows the number of keys, down and up.
#include <shmtree/admin.hpp>

#include <iostream>

#include "harness/clock.hpp"
#include "harness/subject.hpp"
#include "suites/serial_keys.hpp"
#include "suites/suites.hpp"

namespace bench {

void measure_thinning(const Settings& settings, Scratch& scratch, Results& results) {
  const KeySet keys("random", settings.count);
  const std::vector<std::string> usual_peers = {"shmtree", "lmdb"};
  for (const std::string& peer : settings.peers.empty() ? usual_peers : settings.peers) {
    Subject subject(find_peer(peer), keys, scratch);
    subject.fill();
    const auto before = static_cast<double>(subject.attach()->bytes_in_use());
    subject.erase(keys.shuffled().subspan(keys.size() / 10));
    subject.audit();
    const auto after = static_cast<double>(subject.attach()->bytes_in_use());
    results.thinning.push_back({peer, after / before});
  }
}

void measure_growth(const Settings& settings, Scratch& scratch, Results& results) {
  auto index = shmtree::Index::create(scratch.new_site().index_name);
  const std::uint64_t step = settings.huge_count() / 10;
  for (std::uint64_t keys = step; keys <= settings.huge_count(); keys += step) {
    const Nanoseconds start = now();
    put_serials(index, keys - step, keys);
    const double rate = static_cast<double>(step) / to_seconds(now() - start);
    const shmtree::Statistics size = shmtree::statistics(index);
    require_count(size.keys, keys);
    results.growth.push_back({keys, size.nodes_used * size.node_size, size.committed_bytes, rate});
    std::cerr << "growth: " << keys << " keys\n";
  }
  for (std::uint64_t serial = 0; serial < settings.huge_count(); serial += 97) {
    get_serial(index, serial);
  }
  shmtree::remove(index.name());
}

}  // namespace bench
