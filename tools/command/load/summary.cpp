#include "tools/command/load/summary.hpp"

#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"

namespace shmtree::command {

std::string summary(const Arguments& arguments, const Tally& tally, std::uint64_t skipped,
                    std::string_view when) {
  const std::string rows = counted(tally.rows, "row");
  const bool erasing = arguments.has("delete");
  std::string text = "loaded " + rows;
  if (erasing) text = "erased " + counted(tally.present, "key") + " from " + rows;
  if (erasing && arguments.has("atomic")) text = "erased the keys of " + rows;
  if (arguments.has("dry-run")) text = "dry run: read " + rows;
  if (skipped != 0) text += " and skipped " + counted(skipped, "bad row");
  text += when;
  if (erasing || tally.present == 0) return text;
  return text + "; " + std::to_string(tally.rows - tally.present) + " new and " +
         std::to_string(tally.present) + " replaced";
}

std::string summary_after_failure(const Arguments& arguments, const Tally& tally,
                                  std::uint64_t skipped, std::string_view when) {
  if (!arguments.has("atomic") || arguments.has("dry-run"))
    return summary(arguments, tally, skipped, when);
  return tally.rows == 0 ? "no key has been changed" : summary(arguments, tally, skipped, "");
}

void warn_of_repeated_keys(const Inputs& inputs, const Tally& tally) {
  if (tally.present == 0) return;
  const bool has_columns = formats::has_columns(inputs.files.front().options.format);
  tell("note: " + counted(tally.present, "row") +
       " had the key of an earlier row, and only the last value of each key was kept" +
       (has_columns ? "; if another column tells the rows apart, give --key-column" : ""));
}

}  // namespace shmtree::command
