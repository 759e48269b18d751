// The C functions for the log.
#include <shmtree/admin.hpp>

#include <algorithm>
#include <cstring>

#include "engine/c_api/handle.hpp"

using namespace shmtree;
using namespace shmtree::c_api;

static_assert(SHMTREE_DURABILITY_WRITE == static_cast<int>(Durability::write) &&
              SHMTREE_DURABILITY_SYNC == static_cast<int>(Durability::sync));

int shmtree_add_log(shmtree_index* index, const char* directory, unsigned durability) {
  return guarded([&] {
    add_log(unwrap(index), &required(directory, "directory"),
            static_cast<Durability>(std::min(durability, 0xFFU)));
    return SHMTREE_OK;
  });
}

int shmtree_checkpoint(shmtree_index* index) {
  return guarded([&] {
    unwrap(index).checkpoint();
    return SHMTREE_OK;
  });
}

int shmtree_log_status(shmtree_index* index, shmtree_log_report* report, size_t report_size) {
  return guarded([&] {
    shmtree_log_report& result = required(report, "report");
    expect(report_size >= sizeof result,
           "report_size is too small; pass sizeof(shmtree_log_report)");
    const std::optional<LogStatus> log = log_status(unwrap(index));
    const CheckpointStatus checkpoint = checkpoint_status(unwrap(index));
    std::memset(&result, 0, report_size);
    result.checkpoint_process_id = checkpoint.process_id;
    result.checkpoint_age_ms = checkpoint.age.count();
    result.checkpoint_failure_time_ms =
        checkpoint.failure_time.value_or(Expiry()).time_since_epoch().count();
    checkpoint.failure.copy(result.checkpoint_failure, sizeof result.checkpoint_failure - 1);
    if (log) log->failure.copy(result.failure, sizeof result.failure - 1);
    return found_status(log.has_value());
  });
}

int shmtree_remove_log(const char* directory) {
  return guarded([&] { return found_status(remove_log(&required(directory, "directory"))); });
}
