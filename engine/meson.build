public_include = include_directories('include')

# The sources that have named points in them. The tests compile these again with the points on.
tree_sources = latch_sources + files(
  'store/mapped_store.cpp',
)

engine_sources = files(
  'file/durability.cpp',
  'file/salvage.cpp',
  'file/wreck.cpp',
  'format/geometry.cpp',
  'handle/attachment.cpp',
  'handle/index.cpp',
  'handle/open.cpp',
  'handle/roster.cpp',
  'handle/row_id.cpp',
  'inspect/activity.cpp',
  'inspect/census.cpp',
  'inspect/check.cpp',
  'inspect/describe.cpp',
  'inspect/node_check.cpp',
  'inspect/page_copy.cpp',
  'inspect/statistics.cpp',
  'node/blueprint.cpp',
  'node/cut.cpp',
  'node/node.cpp',
  'node/rank.cpp',
  'node/view.cpp',
  'snapshot/checksum.cpp',
  'snapshot/restore.cpp',
  'snapshot/snapshot.cpp',
  'tree/cursor.cpp',
  'tree/growth.cpp',
  'tree/window.cpp',
  'tree/worker.cpp',
)

engine_arguments = ['-DSHMTREE_VERSION="@0@"'.format(meson.project_version())]

shmtree_library = both_libraries('shmtree', engine_sources, tree_sources,
  include_directories: public_include,
  cpp_args: engine_arguments + library_arguments,
  dependencies: libshm_dependency,
  gnu_symbol_visibility: 'inlineshidden',
  version: meson.project_version(),
  install: true,
)

shmtree_dependency = declare_dependency(
  include_directories: public_include,
  link_with: shmtree_library,
  dependencies: threads,
)

install_subdir('include/shmtree', install_dir: get_option('includedir'))
