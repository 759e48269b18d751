#include "tools/command/attach.hpp"
#include "tools/command/creation.hpp"
#include "tools/command/interruption.hpp"
#include "tools/command/load/input_options.hpp"
#include "tools/command/load/loader.hpp"
#include "tools/command/load/summary.hpp"
#include "tools/command/load/target.hpp"
#include "tools/command/notation.hpp"
#include "tools/command/output.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

constexpr std::uint64_t most_jobs = 256;

std::unique_ptr<Destination> destination_for(const Arguments& arguments, const Treatment& treatment,
                                             std::optional<Index>& index, std::size_t jobs) {
  if (!index || arguments.has("dry-run")) return no_destination();
  if (arguments.has("atomic")) return one_transaction(*index, treatment);
  return jobs == 1 ? this_process(*index, treatment) : worker_processes(arguments, jobs);
}

bool is_empty(const Index& index) {
  return index.scan({}, {.keys_only = true, .limit = 1}).begin() == std::default_sentinel;
}

Loader::Settings loader_settings(const Arguments& arguments, const Inputs& inputs,
                                 const std::optional<Index>& index) {
  return {.max_key_size =
              index ? index->max_key_size() : max_key_size(index_options(arguments).node_bits),
          .row_ids = arguments.has("row-id") && !arguments.has("delete"),
          .skip_bad_rows = arguments.has("skip-bad-rows"),
          .quiet = arguments.has("quiet"),
          .total_bytes = inputs.total_bytes};
}

void load_and_report(const Arguments& arguments, Inputs& inputs, std::size_t jobs) {
  const Treatment treatment(arguments);
  std::optional<Index> index = open_target(arguments);
  const bool was_empty = !arguments.has("dry-run") && !arguments.has("delete") && is_empty(*index);
  const std::unique_ptr<Destination> destination =
      destination_for(arguments, treatment, index, jobs);
  const Tally& tally = destination->tally();

  const Stopwatch stopwatch;
  std::optional<Failure> fault;
  std::uint64_t skipped = 0;
  std::uint64_t expired = 0;
  try {
    Loader loader(*destination, loader_settings(arguments, inputs, index));
    fault = loader.load(inputs.files);
    skipped = loader.skipped();
    expired = loader.expired();
    fault ? destination->finish_early() : destination->finish();
    if (index && !arguments.has("dry-run")) close_after_writing(*index);
  } catch (const std::exception& error) {
    const Failure failure = as_failure(error);
    const std::string done = summary_after_failure(arguments, tally, 0, ", and perhaps some more");
    throw Failure(failure.status(), failure.what() + (" (" + done + ")"));
  }

  if (fault) {
    const std::string done = summary_after_failure(arguments, tally, skipped, " before this");
    throw Failure(fault->status(), fault->what() + (" (" + done + ")"));
  }
  if (expired != 0)
    tell("note: " + counted(expired, "row") + " had already expired, and so left no key");
  if (was_empty) warn_of_repeated_keys(inputs, tally);
  if (arguments.has("quiet") && skipped == 0) return;
  const double seconds = stopwatch.seconds();
  tell(summary(
      arguments, tally, skipped,
      " in " + with_decimals(seconds, 2) + " s, " + per_second(tally.rows, seconds) + " rows/s"));
}

Status run_load(const Arguments& arguments) {
  const std::size_t jobs = arguments.number("jobs", 1, most_jobs).value_or(1);
  if (jobs > 1) arguments.forbid({"atomic"}, "is one transaction in one process; leave out --jobs");
  if (arguments.has("delete")) {
    arguments.forbid({"log", "durability"}, "cannot go with --delete, which makes no index");
    arguments.forbid({"ttl", "keep-ttl"}, "cannot go with --delete, which writes no value");
  }
  Inputs inputs = examine_inputs(arguments);
  Interruption::watch_unless_ignored();
  try {
    load_and_report(arguments, inputs, jobs);
  } catch (const Failure& failure) {
    if (!Interruption::asked()) throw;
    tell(failure.what());
    Interruption::end_process();  // By now the index is closed.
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
          "earlier one with the same key, even with --jobs. In the lines format each line is a "
          "key, and its line number is the value. Keys are never trimmed or changed. The deadlines "
          "in a jsonl dump are kept, and --ttl or --keep-ttl is for the rows that have none.\n"
          "It stops at the first bad row, naming the file, the line and the reason. The rows "
          "before it stay loaded, as they do after Ctrl-C. Where a file was probably not read as "
          "it was meant, a note names the option to give.\n"
          "With --atomic the rows appear all at once at the end, and after any failure there are "
          "none. They must fit in 512 MiB, counting 64 bytes more for each.",
      .example =
          "shmtree load words /usr/share/dict/words --jobs 4\n"
          "shmtree load stock export.csv --key-column SKU --value-column Price\n"
          "shmtree load users users.jsonl --key-column id --value-column name\n"
          "mdb_dump /var/lib/orders | shmtree load orders",
      .options = {{"jobs", "N", "write with this many processes (default 1)"},
                  {"atomic", "", "load all the rows or none, in one transaction"},
                  {"delete", "", "erase each row's key instead"},
                  {"dry-run", "", "read and check the input, but change nothing"},
                  {"skip-bad-rows", "", "report a bad row and go on"},
                  row_id_option,
                  {"quiet", "", "show no progress and no summary"}},
      .groups = {&input_options, &ttl_options, &creation_options, &log_options,
                 &attachment_options},
      .run = run_load,
  };
}

}  // namespace shmtree::command
