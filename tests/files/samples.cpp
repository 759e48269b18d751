#include "tests/files/samples.hpp"

#include <atomic>
#include <fstream>

namespace shmtree::testing {

std::string sample_key(std::uint64_t number) {
  return "key/" + std::to_string(static_cast<std::uint32_t>(number * 2654435761U));
}

std::string sample_value(std::uint64_t number) {
  const std::size_t padding = number % 50 == 49 ? 1500 : number % 30;
  return std::to_string(number) + std::string(padding, static_cast<char>('a' + number % 26));
}

EntryMap fill(Index& index, std::uint64_t count) {
  EntryMap entries;
  for (std::uint64_t number = 0; number < count; ++number) {
    index.put(sample_key(number), sample_value(number));
    entries[sample_key(number)] = sample_value(number);
  }
  return entries;
}

std::string beside(const ScratchName& name, const std::string& file) {
  return std::filesystem::path(name.str()).replace_filename(file);
}

std::set<std::string> files_beside(const ScratchName& name) {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(beside(name, "."))) {
    names.insert(entry.path().filename());
  }
  return names;
}

std::string read_file(const std::string& path) {
  std::string bytes(std::filesystem::file_size(path), '\0');
  expect(std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)).good(),
         "cannot read " + path);
  return bytes;
}

void write_file(const std::string& path, const std::string& bytes) {
  std::filesystem::remove(path);  // Truncating would make some file systems flush it.
  expect(
      std::ofstream(path, std::ios::binary).write(bytes.data(), std::ssize(bytes)).flush().good(),
      "cannot write " + path);
}

void stop_when(Child& child, const std::function<bool()>& condition, std::string_view awaited) {
  wait_until(
      [&] {
        child.stop();
        if (condition()) return true;
        child.resume();
        return false;
      },
      awaited);
}

Child writer_stopped_in_a_change(const std::string& name, const Options& options,
                                 const Index& observer) {
  const SharedState<std::atomic<bool>> has_written;
  Child writer([&] {
    Index index = Index::open(name, options);
    for (std::uint64_t turn = 0;; ++turn) {
      index.put("torn", std::string(100, static_cast<char>('a' + turn % 26)));
      *has_written = true;
    }
  });
  wait_until([&] { return has_written->load(); }, "the first write");
  stop_when(
      writer, [&] { return !inspect_path(observer, "torn").back().stable; },
      "a change in progress");
  return writer;
}

}  // namespace shmtree::testing
