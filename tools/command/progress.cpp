#include "tools/command/progress.hpp"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "libshm/console.hpp"

namespace shmtree::command {
namespace {

constexpr double seconds_between_drawings = 0.1;
constexpr std::size_t bar_width = 24;

}  // namespace

Progress::Progress(bool wanted, std::optional<std::uint64_t> total) : total_(total) {
  if (const auto terminal = shm::terminal_size(stderr); terminal && wanted) {
    columns_ = terminal->columns;
  }
}

void Progress::show(std::uint64_t done, std::uint64_t rows) {
  if (columns_ == 0) return;
  const double now = stopwatch_.seconds();
  if (now - drawn_at_ < seconds_between_drawings) return;
  drawn_at_ = now;

  std::string line;
  if (const std::uint64_t total = total_.value_or(0); total != 0) {
    done = std::min(done, total);
    const std::size_t filled = bar_width * done / total;
    line.append("[").append(filled, '#').append(bar_width - filled, '.').append("] ");
    line += percentage(done, total) + "  ";
  }
  line += with_commas(rows) + " rows  " + per_second(rows, now) + " rows/s";
  std::fprintf(stderr, "\r%.*s\x1b[K", static_cast<int>(columns_ - 1), line.c_str());
  visible_ = true;
}

void Progress::clear() {
  if (std::exchange(visible_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace shmtree::command
