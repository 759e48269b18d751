#include "tests/log/logged.hpp"

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "engine/format/geometry.hpp"
#include "engine/log/files.hpp"
#include "engine/node/bytes.hpp"
#include "tests/files/samples.hpp"

namespace shmtree::testing {

bool mark_as_from_an_earlier_run(std::string& index_file) {
  using namespace detail;
  if (index_file.size() < Superblock::size) return false;
  char* const mark =
      index_file.data() + offsetof(Superblock, file) + offsetof(FileState, written_in);
  if (load<std::uint64_t>(mark) == 0) return false;
  store<std::uint64_t>(mark, 1);
  return true;
}

void overwrite(const std::string& path, const std::string& bytes) {
  expect(
      std::ofstream(path, std::ios::binary).write(bytes.data(), std::ssize(bytes)).flush().good(),
      "cannot write " + path);
}

Logged::Logged(const StoreChoice& store, Durability durability)
    : name(store.place == Place::file ? folder.path("index") : in_memory.str()),
      options(store.with(small_index)) {
  options.log = directory;
  options.durability = durability;
}

void Logged::write_and_die(const std::function<void(Index&)>& work) const {
  Child writer([&] {
    Index index = open();
    work(index);
    std::raise(SIGSTOP);
  });
  writer.wait_for_stop();
  writer.kill();
}

void Logged::restart() const {
  using namespace detail;
  remove(in_memory.str());
  if (name == in_memory.str()) return;
  std::string bytes = read_file(name);
  if (!mark_as_from_an_earlier_run(bytes)) return;
  const Geometry geometry(load<Identity>(bytes.data()));
  std::fill_n(&bytes[geometry.offset_of(Page::root)], geometry.node_size, '\0');
  overwrite(name, bytes);
}

void Logged::change_settings(const std::function<void(detail::LogSettings&)>& change) const {
  detail::LogOwner owner = detail::read_log_owner(directory).value_or(detail::LogOwner());
  change(owner.settings);
  detail::write_log_owner(directory, owner, shm::Segment::open(name, shm::Access::read_only));
}

EntryMap Logged::entries_after_restart() const {
  restart();
  const Index index = Index::open(name, options);
  expect_sound(index);
  return entries_of(index);
}

LogStatus status_of(const Index& index) {
  const std::optional<LogStatus> status = log_status(index);
  if (!status) fail("the index has no log");
  return *status;
}

}  // namespace shmtree::testing
