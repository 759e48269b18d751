#include <filesystem>
#include <fstream>

#include "libshm/utf8_path.hpp"
#include "tools/command/attach.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

void refuse_to_overwrite_other_data(const std::string& file) {
  constexpr std::string_view magic = "shmsnap\n";
  const std::filesystem::path path = shm::utf8_path(file);
  std::error_code missing;
  if (!is_regular_file(path, missing) || file_size(path, missing) == 0) return;
  std::string start(magic.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  if (start == magic || start == "shmtree\n") return;  // An index is refused in any case.
  throw Failure(Status::failure,
                formats::cited(file) + " exists and is not a snapshot; --force overwrites it");
}

Status run_snapshot(const Arguments& arguments) {
  const std::string& file = arguments.operands()[1];
  if (file == "-") throw UsageError("a snapshot goes to a file; for a stream, see dump");
  if (!arguments.has("force")) refuse_to_overwrite_other_data(file);
  const std::uint64_t keys = attach(arguments, Access::write).snapshot(shm::utf8_path(file));
  if (!arguments.has("quiet")) tell("wrote " + counted(keys, "key") + " to " + file);
  return Status::done;
}

}  // namespace

Command snapshot_command() {
  return {
      .name = "snapshot",
      .operands = "NAME FILE",
      .summary = "Save the entries of one instant to a file",
      .details =
          "Other processes go on meanwhile, and their help is why it needs write permission. The "
          "file is checksummed, and appears whole or "
          "not at all, in place of any old snapshot. It admits those whom the index admits.",
      .example = "shmtree snapshot orders /var/backups/orders.snapshot",
      .options = {{"force", "", "overwrite a file that is not a snapshot"},
                  {"quiet", "", "print no summary"}},
      .groups = {&attachment_options},
      .run = run_snapshot,
  };
}

}  // namespace shmtree::command
