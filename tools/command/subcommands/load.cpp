#include "tools/command/attach.hpp"
#include "tools/command/input_file.hpp"
#include "tools/command/load/input_options.hpp"
#include "tools/command/load/loader.hpp"
#include "tools/command/notation.hpp"
#include "tools/command/output.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

constexpr std::uint64_t most_jobs = 256;

struct Inputs {
  std::vector<std::pair<std::string, formats::ReadOptions>> files;
  std::optional<std::uint64_t> total_bytes = 0;
};

/// Before anything is created or loaded, so that a mistyped name or option changes nothing.
Inputs examine_inputs(const Arguments& arguments) {
  std::vector<std::string> paths(arguments.operands().begin() + 1, arguments.operands().end());
  if (paths.empty()) paths.emplace_back("-");
  Inputs inputs;
  for (const std::string& path : paths) {
    inputs.files.emplace_back(path, read_options(arguments, path));
    const std::optional<std::uint64_t> size = examine_input(path);
    inputs.total_bytes =
        size && inputs.total_bytes ? std::optional(*size + *inputs.total_bytes) : std::nullopt;
  }
  return inputs;
}

/// Nothing in a dry run for an index that a real run would create.
std::optional<Index> open_index(const Arguments& arguments) {
  const bool creates = !arguments.has("delete");
  if (!arguments.has("dry-run")) {
    return creates ? Index::open_or_create(arguments.name(), index_options(arguments))
                   : attach(arguments, Access::write);
  }
  try {
    return attach(arguments, Access::look);
  } catch (const Error& error) {
    if (!creates || error.code() != ErrorCode::no_such_index) throw;
    return std::nullopt;
  }
}

std::unique_ptr<Destination> destination_for(const Arguments& arguments,
                                             std::optional<Index>& index, std::size_t jobs) {
  if (!index || arguments.has("dry-run")) return no_destination();
  return jobs == 1 ? this_process(*index, arguments.has("delete"))
                   : worker_processes(arguments, jobs);
}

/// Returns the fault in the input that stopped it, if one did.
std::optional<Failure> load_files(const Inputs& inputs, Loader& loader) {
  try {
    for (const auto& [path, options] : inputs.files) loader.load(path, options);
  } catch (const Failure& failure) {
    if (failure.status() != Status::bad_input) throw;
    return failure;
  }
  return std::nullopt;
}

std::string summary(const Arguments& arguments, const Tally& tally, std::uint64_t skipped) {
  const std::string rows = counted(tally.rows, "row");
  std::string text = "loaded " + rows;
  if (arguments.has("delete")) text = "erased " + counted(tally.erased, "key") + " from " + rows;
  if (arguments.has("dry-run")) text = "dry run: read " + rows;
  return skipped == 0 ? text : text + " and skipped " + counted(skipped, "bad row");
}

Status run_load(const Arguments& arguments) {
  const std::size_t jobs = arguments.number("jobs", 1, most_jobs).value_or(1);
  const Inputs inputs = examine_inputs(arguments);
  std::optional<Index> index = open_index(arguments);
  const std::unique_ptr<Destination> destination = destination_for(arguments, index, jobs);
  const Loader::Settings settings = {
      .max_key_size =
          index ? index->max_key_size() : max_key_size(index_options(arguments).node_bits),
      .row_ids = arguments.has("row-id") && !arguments.has("delete"),
      .skip_bad_rows = arguments.has("skip-bad-rows"),
      .quiet = arguments.has("quiet"),
      .total_bytes = inputs.total_bytes};

  const Stopwatch stopwatch;
  std::optional<Failure> fault;
  std::uint64_t skipped = 0;
  try {
    Loader loader(*destination, settings);
    fault = load_files(inputs, loader);
    skipped = loader.skipped();
    destination->finish();
  } catch (const std::exception& error) {
    const Failure failure = as_failure(error);
    const std::string done = summary(arguments, destination->tally(), 0);
    throw Failure(failure.status(), failure.what() + (" (" + done + ", and perhaps some more)"));
  }

  const std::string done = summary(arguments, destination->tally(), skipped);
  if (fault) throw Failure(fault->status(), fault->what() + (" (" + done + " before this)"));
  if (!settings.quiet || skipped != 0) {
    const double seconds = stopwatch.seconds();
    tell(done + " in " + with_decimals(seconds, 2) + " s, " +
         per_second(destination->tally().rows, seconds) + " rows/s");
  }
  return Status::done;
}

}  // namespace

Command load_command() {
  return {
      .name = "load",
      .operands = "NAME [FILE...]",
      .summary = "Put the rows of files, or of standard input, into an index",
      .details =
          "Creates the index if it is missing, except with --delete. A later row replaces an "
          "earlier one with the "
          "same key, even with --jobs. In the lines format each line is a key, and its line "
          "number is the value. Keys are never trimmed or changed.\n"
          "It stops at the first bad row, naming the file, the line and the reason. The rows "
          "before it stay loaded.",
      .example =
          "shmtree load words /usr/share/dict/words --jobs 4\n"
          "shmtree load stock export.csv --key-column SKU --value-column Price\n"
          "mdb_dump /var/lib/orders | shmtree load orders",
      .options = {{"jobs", "N", "write with this many processes (default 1)"},
                  {"delete", "", "erase each row's key instead"},
                  {"dry-run", "", "read and check the input, but change nothing"},
                  {"skip-bad-rows", "", "report a bad row and go on"},
                  row_id_option,
                  {"quiet", "", "show no progress and no summary"}},
      .groups = {&input_options, &creation_options, &attachment_options},
      .run = run_load,
  };
}

}  // namespace shmtree::command
