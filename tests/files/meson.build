file_tests = executable('file_tests',
  files(
    'durability_test.cpp',
    'fixtures_test.cpp',
    'full_disk_test.cpp',
    'pool_test.cpp',
    'read_only_test.cpp',
    'restore_test.cpp',
    'salvage_test.cpp',
    'samples.cpp',
    'sharing_test.cpp',
    'snapshot_test.cpp',
  ),
  dependencies: [support_dependency, internals_dependency, boost_headers],
  cpp_args: '-DSHMTREE_FIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'),
  override_options: suite_options,
)
test('files', file_tests, suite: 'files', timeout: 600)
