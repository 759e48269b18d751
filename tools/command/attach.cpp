#include "tools/command/attach.hpp"

#include <shmtree/admin.hpp>

#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {

const OptionGroup creation_options = {
    "Creating an index",
    {{"node-bits", "9..20", "nodes of 2^N bytes (default 12); below 11, keys must be shorter"},
     {"max-size", "SIZE", "the size that it may grow to, such as 512M (default 256G)"},
     {"mode", "OCTAL", "who may use it, as for chmod (default 0600)"},
     {"max-threads", "N", "how many threads may use it at once (default 1280)"},
     {"evict", "", "at --max-size, drop the keys used least lately instead of refusing a write"}}};

const OptionGroup attachment_options = {
    "Attaching",
    {{"timeout", "TIME", "fail if one call waits this long in all for others, such as 2s or 250ms"},
     {"manual-checkpoints", "", "leave the checkpoints of a log to 'shmtree checkpoint'"},
     {"descent", "optimistic|latched",
      "the way down the tree (default optimistic; latched is slower, and for tests)"},
     {"store", "mapped|pool|plain", "how to reach the nodes of a file (default mapped)"},
     {"pool-segments", "N", "with --store pool, how many segments to map (default 1024)"},
     {"segment-nodes", "N", "with --store pool, the nodes in a segment (default 256)"}}};

namespace {

void override_number(unsigned& setting, const Arguments& arguments, std::string_view option,
                     unsigned least, unsigned most) {
  setting = static_cast<unsigned>(arguments.number(option, least, most).value_or(setting));
}

Index open_as_permitted(const Arguments& arguments, Access access) {
  Options options = index_options(arguments);
  if (access == Access::read) {
    if (std::optional<Index> index = try_idle_file(arguments)) {
      return std::move(*index);
    }
  }
  if (access != Access::look) {
    try {
      return Index::open(arguments.name(), options);
    } catch (const Error& error) {
      if (access == Access::write || !bars_only_writers(error)) throw;
    }
  }
  options.read_only = true;
  return Index::open(arguments.name(), options);
}

}  // namespace

Options index_options(const Arguments& arguments, Options defaults) {
  constexpr unsigned left_to_the_library = std::numeric_limits<unsigned>::max();
  Options options = defaults;
  override_number(options.node_bits, arguments, "node-bits", 9, 20);
  override_number(options.max_threads, arguments, "max-threads", 1, left_to_the_library);
  options.max_size = arguments.size("max-size").value_or(options.max_size);
  if (const auto text = arguments.text("mode")) {
    const auto mode = parse_integer<unsigned>(*text, 8);
    if (!mode || *mode > 0777) arguments.refuse_value("mode", "octal permissions such as 0660");
    options.mode = *mode;
  }

  if (!arguments.has("max-size")) {
    arguments.forbid({"evict"},
                     "needs --max-size, or the index would first fill the host's memory or disk");
  }
  options.evict = arguments.has("evict");

  options.timeout = arguments.duration("timeout");
  options.manual_checkpoints = arguments.has("manual-checkpoints");
  options.descent = arguments.choice("descent", {Descent::optimistic, Descent::latched})
                        .value_or(options.descent);
  options.store =
      arguments.choice("store", {Store::mapped, Store::pool, Store::plain}).value_or(options.store);
  if (options.store != Store::pool) {
    arguments.forbid({"pool-segments", "segment-nodes"}, "needs --store pool");
  }
  override_number(options.pool_segments, arguments, "pool-segments", 1, 65536);
  override_number(options.segment_nodes, arguments, "segment-nodes", 1, left_to_the_library);
  return options;
}

bool bars_only_writers(const Error& error) {
  return error.code() == ErrorCode::permission_denied ||
         error.code() == ErrorCode::too_many_threads;
}

std::optional<Index> try_idle_file(const Arguments& arguments) {
  if (arguments.name().find('/') == std::string::npos) return std::nullopt;
  try {
    Index index = Index::open(arguments.name(), index_options(arguments, {.read_only = true}));
    if (activity(index).participants.empty()) return index;
  } catch (const Error&) {
    // A writer may get further, and otherwise gets the same error.
  }
  return std::nullopt;
}

bool has_failed_log(const Index& index) {
  const std::optional<LogStatus> log = log_status(index);
  return log && !log->failure.empty();
}

void report_disk_failures(const Index& index) {
  if (index.sync_failed()) {
    tell("a sync of " + formats::cited(index.name()) +
         " has failed, so a restart may lose changes; see 'shmtree recover --help'");
  }
  if (const std::optional<LogStatus> log = log_status(index); log && !log->failure.empty()) {
    tell("the log of " + formats::cited(index.name()) + " has failed, so it takes no writes (" +
         log->failure + "); mend the disk, and run 'shmtree checkpoint'");
  }
}

void close_after_writing(Index& index) {
  const bool failed = has_failed_log(index);
  index.close();
  if (failed)
    throw Error(ErrorCode::log_failed, "the log has failed, so a restart may lose changes");
}

Index attach(const Arguments& arguments, Access access) {
  Index index = open_as_permitted(arguments, access);
  report_disk_failures(index);
  return index;
}

}  // namespace shmtree::command
