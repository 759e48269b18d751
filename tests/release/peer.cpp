// One process of one release. It is built against each, so it uses only what 1.0.0 has,
// but for the orders in later_orders.hpp.
//
// usage: peer SEED PROGRESS_FILE
//
// It reads an order from each line of its input, with tabs between the words. It answers with a
// line of "ok" or "error", a tab, and the result or the message.
#include <fcntl.h>
#include <shmtree/shmtree.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <iostream>
#include <map>
#include <random>
#include <sstream>
#include <thread>

#include "tests/release/every_call.hpp"
#include "tests/release/ledger.hpp"
#ifdef SHMTREE_FOREVER
#include "tests/release/later_orders.hpp"
#endif

namespace release {
namespace {

using shmtree::Index;
using Words = std::vector<std::string>;

/// For each writer of the ledger, and then each teller, how many of its steps have returned.
using Progress = std::array<std::atomic<std::uint64_t>, writer_count + 2>;

/// The ledger's keys start with a digit, so they all sort below this.
constexpr std::string_view end_of_ledger = ":";

Progress& map_progress(const char* path) {
  const int file = ::open(path, O_RDWR | O_CLOEXEC);
  void* const bytes =
      ::mmap(nullptr, sizeof(Progress), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  expect(bytes != MAP_FAILED, "the progress file can be mapped");
  ::close(file);
  return *static_cast<Progress*>(bytes);
}

unsigned number(const std::string& word) { return static_cast<unsigned>(std::stoul(word)); }

/// The pool is small, so that an index does not fit in it.
shmtree::Options options_for(const std::string& store) {
  const std::map<std::string, shmtree::Store> stores = {{"mapped", shmtree::Store::mapped},
                                                        {"pool", shmtree::Store::pool},
                                                        {"plain", shmtree::Store::plain}};
  return {.max_size = std::uint64_t{256} << 20U,
          .store = stores.at(store),
          .pool_segments = 16,
          .segment_nodes = 8};
}

class Peer {
 public:
  Peer(std::uint64_t seed, Progress& progress) : seed_(seed), progress_(progress) {}

  std::string obey(const Words& words) {
    const std::string& order = words.at(0);
    if (order == "digest") return digest(words.at(1));
    if (order == "figure") return figure(words.at(1));
    if (order == "write_locks") return write_locks(number(words.at(1)));

    if (order == "create") {
      create(words.at(1), words.at(2), number(words.at(3)));
    } else if (order == "open") {
      open(words.at(1), words.at(2), words.at(3) == "latched");
    } else if (order == "open_in_a_thread") {  // Which takes its thread record with it.
      std::thread([&] { open(words.at(1), words.at(2), false); }).join();
    } else if (order == "restore") {
      index_ = shmtree::restore(words.at(1), words.at(3), options_for(words.at(2)));
    } else if (order == "close") {
      index_.reset();
    } else if (order == "snapshot") {
      index().snapshot(words.at(1));
    } else if (order == "fill") {
      fill(words.at(1));
    } else if (order == "write") {
      write(number(words.at(1)), std::stoull(words.at(2)));
    } else if (order == "every_call") {
      make_every_call(index(), words.at(1));
    } else if (order == "erase_all") {
      index().erase_range({});
    } else if (order == "audit") {
      audit(number(words.at(1)));
    } else if (order == "check") {
      check();
    } else {
      return obey_if_later(words);
    }
    return "";
  }

 private:
  Index& index() { return index_.value(); }

  void create(const std::string& name, const std::string& store, unsigned node_bits) {
    shmtree::Options options = options_for(store);
    options.node_bits = node_bits;
    index_ = Index::create(name, options);
  }

  void open(const std::string& name, const std::string& store, bool latched) {
    shmtree::Options options = options_for(store);
    if (latched) options.descent = shmtree::Descent::latched;
    index_ = Index::open(name, options);
  }

  std::string obey_if_later(const Words& words) {
#ifdef SHMTREE_FOREVER
    if (words[0] == "rebuild") {
      shmtree::Options options = options_for(words.at(2));
      options.log = words.at(3);
      index_ = Index::open(words.at(1), options);
      return "";
    }
    return obey_later(words, index(), Bank(index(), seed_, std::span(progress_).last<2>()));
#else
    throw std::invalid_argument("this release has no order " + words[0]);
#endif
  }

  /// Keys of any bytes and of every length, with values from none to a mebibyte.
  void fill(const std::string& prefix) {
    std::mt19937_64 random(seed_);
    const auto noise = [&](std::size_t size) {
      std::string bytes(size, '\0');
      std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
      return bytes;
    };
    for (std::size_t size = 0; prefix.size() + size <= index().max_key_size(); ++size) {
      const std::string key = prefix + noise(size);
      index().put(key, noise(size <= 20 ? (std::size_t{1} << size) - 1 : random() % 600));
    }
  }

  /// Takes a writer's next steps. One that a dead predecessor had in flight is taken again.
  void write(unsigned writer, std::uint64_t steps) {
    for (auto& step = progress_.at(writer); steps > 0; --steps) {
      const Write write = write_at(seed_, writer, step);
      apply(write, index());
      if (++step % 16 == 0) read_from(write.key);
    }
  }

  void read_from(std::string_view from) {
    std::string previous;
    for (const auto [key, value] :
         index().scan({.from = from, .to = end_of_ledger}, {.limit = 12})) {
      expect(previous < key, "a scan ascends");
      expect(is_genuine(seed_, key, value), "a value is one that was written");
      previous = key;
    }
  }

  void audit(unsigned writer) {
    const auto wrong_key = release::audit(index(), seed_, writer, progress_.at(writer));
    expect(!wrong_key, "the key " + wrong_key.value_or("") + " is as the ledger says");
  }

  void check() {
    shmtree::recover(index());
    const shmtree::CheckReport report = shmtree::check(index());
    for (const auto& [page, invariant] : report.damage) {
      expect(false, "at page " + std::to_string(page) + ", " + invariant);
    }
    expect(report.strict, "no work is left unfinished");
  }

  /// How many entries have the prefix, and a hash of them.
  std::string digest(const std::string& prefix) {
    std::uint64_t count = 0;
    std::size_t hash = 0;
    for (const auto [key, value] : index().scan({.prefix = prefix})) {
      ++count;
      for (const auto bytes : {key, value}) hash = hash * 31 + std::hash<std::string_view>()(bytes);
    }
    return std::to_string(count) + " " + std::to_string(hash);
  }

  std::string figure(const std::string& name) {
    const shmtree::Statistics statistics = shmtree::statistics(index());
    const std::map<std::string, std::uint64_t> figures = {{"format", statistics.format_version},
                                                          {"keys", statistics.keys},
                                                          {"nodes_used", statistics.nodes_used},
                                                          {"splits", statistics.counters.splits}};
    return std::to_string(figures.at(name));
  }

  std::string write_locks(std::uint64_t process_id) {
    std::ptrdiff_t count = 0;
    for (const auto& thread : shmtree::activity(index()).participants) {
      if (thread.process_id != process_id) continue;
      count += std::ranges::count(thread.holds, shmtree::LatchMode::write_lock,
                                  &shmtree::LatchUse::mode);
    }
    return std::to_string(count);
  }

  std::uint64_t seed_;
  Progress& progress_;
  std::optional<Index> index_;
};

Words words_of(const std::string& line) {
  std::istringstream stream(line + '\t');
  Words words;
  for (std::string word; std::getline(stream, word, '\t');) words.push_back(word);
  return words;
}

void serve(Peer peer) {
  for (std::string line; std::getline(std::cin, line);) {
    try {
      const std::string result = peer.obey(words_of(line));
      std::cout << "ok\t" << result << std::endl;
    } catch (const std::exception& failure) {
      std::cout << "error\t" << failure.what() << std::endl;
    }
  }
}

}  // namespace
}  // namespace release

int main(int count, char** words) try {
  release::expect(count == 3, "the arguments are a seed and a progress file");
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  release::serve({std::stoull(words[1]), release::map_progress(words[2])});
} catch (const std::exception& failure) {
  std::cerr << "peer: " << failure.what() << '\n';
  return 1;
}
