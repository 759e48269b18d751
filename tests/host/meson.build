refusals = static_library('refusals', 'refusals.cpp',
  include_directories: [root_include, public_include],
  override_options: test_options,
)

# These use the public API alone, and link the shared library.
host_tests = executable('host_tests',
  files(
    '../files/samples.cpp',
    'cancellation_test.cpp',
    'dead_pages_test.cpp',
    'death_counts_test.cpp',
    'deleted_slots_test.cpp',
    'descriptors_test.cpp',
    'failed_sync_test.cpp',
    'file_systems_test.cpp',
    'host.cpp',
    'mapping_test.cpp',
    'ownership_test.cpp',
    'starvation_test.cpp',
    'stopped.cpp',
    'timeout_test.cpp',
    'unclean_test.cpp',
    'wait_limit_test.cpp',
  ),
  link_with: refusals,
  dependencies: [support_dependency, shmtree_dependency, dependency('threads')],
  cpp_args: '-DSHMTREE_SANITIZED=@0@'.format(get_option('b_sanitize') != 'none'),
  override_options: suite_options,
)
test('host', host_tests, suite: 'host', timeout: 600)

# For the command's tests.
without_fsync = executable('without_fsync', 'without_fsync.cpp',
  link_with: refusals,
  include_directories: root_include,
  override_options: test_options,
)
