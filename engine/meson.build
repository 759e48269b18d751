public_include = include_directories('include')

# The sources that have named points in them. The tests compile these again with the points on.
tree_sources = latch_sources + files(
  'store/mapped_store.cpp',
)

engine_sources = files(
  'file/condition.cpp',
  'file/durability.cpp',
  'file/gate.cpp',
  'file/latch_table.cpp',
  'file/salvage.cpp',
  'file/table_keeper.cpp',
  'file/tenancy.cpp',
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
  'recovery/vet.cpp',
  'snapshot/checksum.cpp',
  'snapshot/restore.cpp',
  'snapshot/snapshot.cpp',
  'store/plain_io.cpp',
  'store/plain_store.cpp',
  'store/pool.cpp',
  'store/pool_store.cpp',
  'store/stores.cpp',
  'tree/cursor.cpp',
  'tree/growth.cpp',
  'tree/window.cpp',
  'tree/worker.cpp',
)

engine_arguments = ['-DSHMTREE_VERSION="@0@"'.format(meson.project_version())]

c_api_sources = files(
  'c_api/entries.cpp',
  'c_api/index.cpp',
  'c_api/keys.cpp',
  'c_api/ranges.cpp',
  'c_api/status.cpp',
)

exports = files('packaging/exports.map')
export_arguments = []
if host_machine.system() != 'windows'
  export_arguments += [
    '-Wl,--version-script=' + meson.current_source_dir() / 'packaging/exports.map',
    '-Wl,-Bsymbolic-functions',  # So that the C API calls the C++ one directly, not through the PLT.
  ]
endif

soversion = meson.project_version().split('.')[0]

shmtree_library = both_libraries('shmtree', engine_sources, tree_sources, c_api_sources,
  include_directories: public_include,
  cpp_args: engine_arguments + library_arguments,
  dependencies: libshm_dependency,
  gnu_symbol_visibility: 'inlineshidden',
  link_args: export_arguments,
  link_depends: exports,
  version: meson.project_version(),
  soversion: soversion,
  install: true,
)

shmtree_dependency = declare_dependency(
  include_directories: public_include,
  link_with: shmtree_library.get_shared_lib(),
  dependencies: threads,
)

shmtree_static_dependency = declare_dependency(
  include_directories: public_include,
  link_with: shmtree_library.get_static_lib(),
  dependencies: libshm_libraries,
)

install_subdir('include/shmtree', install_dir: get_option('includedir'))
subdir('packaging')
