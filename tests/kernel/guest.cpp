// The only program of a guest kernel. It mounts the disks that /orders lists, and works on an index
// on each until the power is cut. Each worker tells the host what it does, in lines of a journal:
//
//   phase NAME          what the library is doing
//   folder NAME         where the index and its log are from now on
//   may THING STATE     the index or the snapshot may be in this state from now on
//   is THING STATE      the library has said that this state is durable
//   found THING STATE   what it holds, after a restart
//   error MESSAGE
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <filesystem>
#include <fstream>
#include <functional>
#include <future>
#include <iostream>
#include <map>
#include <random>
#include <system_error>
#include <vector>

namespace {

using namespace shmtree;
using namespace std::chrono_literals;
namespace fs = std::filesystem;

struct Order {
  std::string name;
  std::string device;
  std::string file_system;
  std::string store;
  std::string durability;
  std::string folder;
  std::uint64_t seed = 0;
};

/// A hash of the value of each key.
using Model = std::map<std::string, std::size_t>;

std::size_t hash_of(std::string_view bytes) { return std::hash<std::string_view>()(bytes); }

std::string state_of(const Model& model) {
  std::size_t digest = 0;
  for (const auto& [key, value] : model) digest = (digest * 31 + hash_of(key)) * 31 + value;
  return std::to_string(model.size()) + "-keys-" + std::to_string(digest);
}

Model contents_of(const Index& index) {
  for (const auto& damage : check(index).damage) throw std::runtime_error(damage.invariant);
  Model model;
  for (const auto& [key, value] : index.scan()) model.emplace(key, hash_of(value));
  return model;
}

void require(bool has_worked, const std::string& action) {
  if (!has_worked) throw std::system_error(errno, std::generic_category(), action);
}

void mount_at(const std::string& path, const std::string& device, const std::string& type) {
  fs::create_directory(path);
  require(::mount(device.c_str(), path.c_str(), type.c_str(), 0, nullptr) == 0, "mount " + path);
}

class Worker {
 public:
  explicit Worker(Order order) : order_(std::move(order)), random_(order_.seed) {}

  void work_until_cut() try {
    find_index();
    find_snapshot();
    if (!index_ && (!fs::exists(folder()) || fs::exists(name()))) move_to_a_new_folder();
    while (true) index_ ? take_a_step() : make_log();
  } catch (const std::exception& failure) {
    note(std::string("error ") + failure.what());
  }

 private:
  /// The journal is a file of the host's, which has each line as soon as it is flushed.
  void note(const std::string& line) { journal_ << line + '\n' << std::flush; }
  void intend() { note("may index " + state_of(model_)); }
  void acknowledge() { note("is index " + state_of(model_)); }

  [[nodiscard]] bool is_file() const { return order_.store == "file"; }
  [[nodiscard]] std::string folder() const { return disk_ + '/' + order_.folder; }
  [[nodiscard]] std::string name() const { return is_file() ? folder() + "/index" : order_.name; }
  [[nodiscard]] Options options(std::string_view log) const {
    return {.max_size = 32U << 20U,
            .max_threads = 8,
            .log = log,
            .durability = order_.durability == "sync" ? Durability::sync : Durability::write};
  }

  void find_index() {
    note("phase rebuild");
    try {
      index_ = Index::open(name(), options(folder() + "/log"));
    } catch (const Error& error) {
      // Nothing is promised of a file until it has its log.
      if (error.code() == ErrorCode::unclean) return note("found index unclean");
      if (error.code() == ErrorCode::no_such_index) return note("found index missing");
      throw;
    }
    note("phase other");
    model_ = contents_of(*index_);
    note("found index " + state_of(model_));
  }

  void find_snapshot() {
    note("phase other");
    if (!fs::exists(snapshot_)) return note("found snapshot missing");
    saved_ = contents_of(restore(order_.name + ".copy", snapshot_, options({})));
    note("found snapshot " + state_of(*saved_));
  }

  void move_to_a_new_folder() {
    note("phase other");
    index_.reset();
    if (!is_file()) remove(name());
    const std::string old = folder();
    order_.folder = std::to_string(random_());
    fs::create_directory(folder());
    require(::syncfs(disk_number_) == 0, "syncfs");
    note("folder " + order_.folder);
    fs::remove_all(old);
  }

  void make_log() {
    const std::string log = folder() + "/log";
    model_.clear();
    note("phase make");
    intend();
    if (one_in(2)) {
      index_ = Index::create(name(), options(log));
    } else {
      if (is_file()) note("may index unclean");
      index_ = Index::create(name(), options({}));
      commit(100);
      add_log(*index_, log, options(log).durability);
    }
    acknowledge();
  }

  void take_a_step() {
    const std::uint64_t choice = random_() % 32;
    if (choice < 2) return move_to_a_new_folder();
    if (choice < 8) return checkpoint();
    if (choice < 14) return take_snapshot();
    if (choice < 16 && saved_) return restore_snapshot();
    if (choice == 16) return reopen();
    if (choice == 17) {  // As any other program might.
      note("phase other");
      return require(::syncfs(disk_number_) == 0, "syncfs");
    }
    note("phase write");
    for (std::uint64_t left = 1 + random_() % 8; left > 0; --left) write();
    if (one_in(2)) return;
    index_->sync();
    acknowledge();
  }

  void checkpoint() {
    note("phase checkpoint");
    std::future<void> done = std::async(std::launch::async, [&] { index_->checkpoint(); });
    while (!one_in(3) && done.wait_for(1ms) == std::future_status::timeout) write();
    done.get();
  }

  void take_snapshot() {
    note("phase snapshot");
    saved_ = model_;
    note("may snapshot " + state_of(model_));
    index_->snapshot(snapshot_);
    note("is snapshot " + state_of(model_));
  }

  void restore_snapshot() {
    close();
    note("phase restore");
    model_ = saved_.value();
    intend();
    index_ = restore(name(), snapshot_, kept_settings, IfExists::replace);
    acknowledge();
  }

  void close() {
    note("phase other");
    std::exchange(index_, std::nullopt)->close();
    acknowledge();
  }

  void reopen() {
    close();
    if (!is_file()) remove(name());
    find_index();
  }

  /// Changes the model, and returns the call that does the same to an index.
  std::function<void(Index&)> draw_change() {
    const std::string key = "key " + std::to_string(random_() % 300);
    if (one_in(4) && model_.erase(key) != 0) return [=](Index& index) { index.erase(key); };
    std::string value = std::to_string(random_());
    value.resize(random_() % (one_in(30) ? 60'000 : 600), value.back());
    model_[key] = hash_of(value);
    return [=](Index& index) { index.put(key, value); };
  }

  void commit(std::size_t change_count) {
    Transaction transaction = index_->begin_transaction();
    while (change_count-- > 0) draw_change()(transaction);
    intend();
    transaction.commit();
  }

  void write() {
    if (one_in(3)) {
      commit(2 + random_() % 10);
    } else {
      const auto change = draw_change();
      intend();
      change(*index_);
    }
    if (order_.durability == "write") acknowledge();
  }

  bool one_in(unsigned count) { return random_() % count == 0; }

  Order order_;
  std::mt19937_64 random_;
  std::string disk_ = '/' + order_.name;
  int disk_number_ = ::open(disk_.c_str(), O_RDONLY | O_CLOEXEC);
  std::string snapshot_ = disk_ + "/snapshot";
  std::ofstream journal_{disk_ + ".journal"};
  std::optional<Index> index_;
  Model model_;
  std::optional<Model> saved_;
};

}  // namespace

int main() try {
  mount_at("/proc", "proc", "proc");
  mount_at("/dev/shm", "shm", "tmpfs");
  std::vector<Order> orders;
  std::ifstream lines("/orders");
  for (Order next; lines >> next.name >> next.device >> next.file_system >> next.store >>
                   next.durability >> next.folder >> next.seed;) {
    mount_at('/' + next.name, "/dev/" + next.device, next.file_system);
    orders.push_back(next);
  }
  for (const Order& order : orders) {
    if (::fork() != 0) continue;
    Worker(order).work_until_cut();
    return 1;
  }
  int status = 0;
  ::wait(&status);
  throw std::runtime_error("a worker has ended, with status " + std::to_string(status));
} catch (const std::exception& failure) {
  std::cerr << "guest: " << failure.what() << '\n';
  return 1;
}
