#include "tools/command/attach.hpp"
#include "tools/command/input_file.hpp"
#include "tools/command/load/row_batch.hpp"
#include "tools/command/load/tally.hpp"
#include "tools/command/output.hpp"
#include "tools/command/request.hpp"
#include "tools/command/subcommands.hpp"

namespace shmtree::command {
namespace {

void apply_input(const Arguments& arguments, Tally& tally) {
  Index index = attach(arguments, Access::write);
  const Treatment treatment(arguments);
  InputFile input("-");
  std::string bytes;
  UnpackedRows rows;
  for (std::string_view chunk; !(chunk = input.read_chunk()).empty();) {
    const std::size_t used = RowBatch::unpack(bytes += chunk, rows);
    apply(index, rows, treatment, tally);
    bytes.erase(0, used);
  }
  index.close();
}

Status run_load_worker(const Arguments& arguments) {
  Tally tally;
  std::string complaint;
  try {
    apply_input(arguments, tally);
  } catch (const std::exception& error) {
    complaint = one_safe_line(as_failure(error).what());
  }
  print_line(std::to_string(tally.rows) + '\n' + std::to_string(tally.present) + '\n' + complaint);
  return complaint.empty() ? Status::done : Status::failure;
}

}  // namespace

Command load_worker_command() {
  return {
      .name = "internal-load-worker",
      .operands = "NAME",
      .summary = "Be one process of 'load --jobs'",
      .details =
          "Reads packed rows. Prints a line each for the rows done, the keys found and any "
          "error.",
      .options = {{"delete", "", "erase each row's key"}},
      .groups = {&ttl_options, &attachment_options},
      .run = run_load_worker,
  };
}

}  // namespace shmtree::command
