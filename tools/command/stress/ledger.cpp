#include "tools/command/stress/ledger.hpp"

#include <boost/interprocess/mapped_region.hpp>
#include <boost/interprocess/shared_memory_object.hpp>

#include <random>

namespace shmtree::command {
namespace {

namespace ipc = boost::interprocess;

/// The writes of one call, and where there are restarts, those that one may lose.
std::uint64_t journal_size(const Workload& workload) {
  return workload.largest_batch + (workload.restarts ? 1U << 15U : 0);
}

}  // namespace

struct Ledger::Memory {
  std::string name;
  bool owned = false;
  ipc::mapped_region region;

  ~Memory() {
    if (owned) ipc::shared_memory_object::remove(name.c_str());
  }
};

Ledger::Ledger(const Workload& workload, const Places& places)
    : memory_(std::make_unique<Memory>()) {
  std::random_device noise;
  memory_->name = "shmtree-ledger." + std::to_string(scramble(noise(), noise()));
  ipc::shared_memory_object object(ipc::create_only, memory_->name.c_str(), ipc::read_write);
  memory_->owned = true;
  const std::size_t size = sizeof(Header) + workload.workers() * sizeof(WorkerRecord) +
                           workload.keys() * sizeof(KeyRecord) +
                           workload.writers * journal_size(workload) * sizeof(JournalEntry);
  object.truncate(static_cast<ipc::offset_t>(size));
  memory_->region = ipc::mapped_region(object, ipc::read_write);
  static_cast<Header*>(memory_->region.get_address())->workload = workload;
  find_parts();
  auto place = header_->places.begin();
  for (const std::string& text : {places.index, places.log, places.folder}) {
    text.copy(place++->data(), sizeof *place - 1);
  }
}

Ledger::Ledger(const std::string& name) : memory_(std::make_unique<Memory>()) {
  memory_->name = name;
  const ipc::shared_memory_object object(ipc::open_only, name.c_str(), ipc::read_write);
  memory_->region = ipc::mapped_region(object, ipc::read_write);
  find_parts();
}

Ledger::~Ledger() = default;

const std::string& Ledger::name() const { return memory_->name; }

Places Ledger::places() const {
  const auto& [index, log, folder] = header_->places;
  return {index.data(), log.data(), folder.data()};
}

std::span<JournalEntry> Ledger::journal(std::uint64_t writer) const {
  const std::uint64_t size = journal_size(workload());
  return {reinterpret_cast<JournalEntry*>(keys_.data() + keys_.size()) + writer * size, size};
}

void Ledger::find_parts() {
  header_ = static_cast<Header*>(memory_->region.get_address());
  workers_ = {reinterpret_cast<WorkerRecord*>(header_ + 1), workload().workers()};
  keys_ = {reinterpret_cast<KeyRecord*>(workers_.data() + workers_.size()), workload().keys()};
}

std::uint64_t Ledger::total_of(std::atomic<std::uint64_t> WorkerRecord::*count) const {
  std::uint64_t total = 0;
  for (const WorkerRecord& worker : workers_) total += worker.*count;
  return total;
}

}  // namespace shmtree::command
