#include "tools/command/load/target.hpp"

#include "tools/command/attach.hpp"
#include "tools/command/creation.hpp"

namespace shmtree::command {
namespace {

std::optional<Index> attach_or_create(const Arguments& arguments) {
  const bool creates = !arguments.has("delete");
  const bool dry_run = arguments.has("dry-run");
  if (creates && !dry_run) return create_if_absent(arguments);
  if (creates && target_is_missing(arguments)) return std::nullopt;
  Index index = attach(arguments, dry_run ? Access::look : Access::write);
  warn_of_creation_options(arguments);
  return index;
}

}  // namespace

bool target_is_missing(const Arguments& arguments) {
  Options options = index_options(arguments);
  options.read_only = true;
  try {
    static_cast<void>(Index::open(arguments.name(), options));
    return false;
  } catch (const Error& error) {
    return error.code() == ErrorCode::no_such_index;
  }
}

std::optional<Index> open_target(const Arguments& arguments) {
  try {
    return attach_or_create(arguments);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::not_an_index) throw;
    throw Error(error.code(),
                error.what() + std::string("; to load that file, give a NAME before it"));
  }
}

}  // namespace shmtree::command
