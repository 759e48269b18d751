#include "libshm/name.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <initializer_list>

#include "libshm/failure.hpp"
#include "libshm/process.hpp"
#include "libshm/segment.hpp"

namespace shm {

void check_name(std::string_view name) {
  if (name.empty()) {
    throw Failure(Cause::bad_name,
                  "the name is empty; give one such as 'orders', or a path such as './orders.idx'");
  }
  const std::size_t limit = is_file_name(name) ? max_file_name_size : max_object_name_size;
  if (name.size() > limit) {
    throw Failure(Cause::bad_name, "the name is too long: it has " + std::to_string(name.size()) +
                                       " bytes, and the limit is " + std::to_string(limit));
  }
  const auto is_control = [](unsigned char byte) { return byte < 0x20 || byte == 0x7F; };
  if (const auto* control = std::ranges::find_if(name, is_control); control != name.end()) {
    throw Failure(Cause::bad_name, "the name has a control character (code " +
                                       std::to_string(int{*control}) + ") at byte " +
                                       std::to_string(control - name.begin() + 1) +
                                       "; use printable characters only");
  }
}

std::uint64_t unique_number() noexcept {
  static std::atomic<std::uint64_t> serial = 0;
  const std::uint64_t now = std::chrono::system_clock::now().time_since_epoch().count();
  return digest_of({now, process_id(), reinterpret_cast<std::uintptr_t>(&serial), ++serial});
}

std::string temporary_name() {
  return std::string(temporary_prefix) + std::to_string(process_id()) + "." +
         std::to_string(unique_number());
}

void fail_as_cut_short(std::string_view name, std::uint64_t end) {
  throw Failure(Cause::other, "cannot read " + in_quotes(name) + ": it has fewer than " +
                                  std::to_string(end) + " bytes, so it may have been cut short");
}

std::string in_quotes(std::string_view name) {
  std::string text(1, '\'');
  return text.append(name).append(1, '\'');
}

std::string size_in_words(std::uint64_t bytes) {
  const char* unit = " bytes";
  for (const char* larger : {" KiB", " MiB", " GiB", " TiB"}) {
    if (bytes == 0 || bytes % 1024 != 0) break;
    bytes /= 1024;
    unit = larger;
  }
  return std::to_string(bytes) + unit;
}

}  // namespace shm
