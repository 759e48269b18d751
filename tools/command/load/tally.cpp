#include "tools/command/load/tally.hpp"

#include <shmtree/admin.hpp>

#include <algorithm>

#include "libshm/clock.hpp"
#include "tools/command/request.hpp"

namespace shmtree::command {
namespace {

constexpr std::size_t rows_per_commit = 1024;

/// Returns whether the key was there.
bool apply_row(Index& index, const formats::Row& row, const Treatment& treatment) {
  const std::optional<Ttl> ttl = treatment.ttl_for(row);
  return ttl ? !index.put(row.key, row.value, *ttl) : index.erase(row.key);
}

/// A commit waits for the disk once. False if there is no room for one so large.
bool try_commit_rows(const Index& index, const UnpackedRows& rows, std::size_t first,
                     std::size_t end, const Treatment& treatment, Tally& tally) {
  try {
    tally.present += index.transact([&](Transaction& transaction) {
      std::uint64_t present = 0;
      for (std::size_t place = first; place < end; ++place)
        present += apply_row(transaction, rows[place], treatment) ? 1 : 0;
      return present;
    });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full) throw;
    return false;
  }
  tally.rows += end - first;
  return true;
}

}  // namespace

bool has_expired(const formats::Row& row) {
  return row.expiry && *row.expiry <= shm::wall_time_ms();
}

Treatment::Treatment(const Arguments& arguments)
    : erase(arguments.has("delete")), ttl(ttl_of(arguments)) {}

std::optional<Ttl> Treatment::ttl_for(const formats::Row& row) const {
  if (erase) return std::nullopt;
  if (!row.expiry) return ttl;
  const std::chrono::milliseconds left(*row.expiry - shm::wall_time_ms());
  return left.count() > 0 ? std::optional<Ttl>(left) : std::nullopt;
}

void apply(Index& index, const UnpackedRows& rows, const Treatment& treatment, Tally& tally) {
  const std::size_t count = rows.entries.size();
  if (!treatment.erase && rows.expiries.empty()) {
    tally.present += count - index.put_many_and_count(rows.entries, treatment.ttl);
    tally.rows += count;
    return;
  }
  const std::optional<LogStatus> log = log_status(index);
  const bool each_write_syncs = log && log->durability == Durability::write;
  for (std::size_t first = 0; first < count; first += rows_per_commit) {
    const std::size_t end = std::min(count, first + rows_per_commit);
    if (each_write_syncs && try_commit_rows(index, rows, first, end, treatment, tally)) continue;
    for (std::size_t place = first; place < end; ++place) {
      tally.present += apply_row(index, rows[place], treatment) ? 1 : 0;
      ++tally.rows;
    }
  }
}

}  // namespace shmtree::command
