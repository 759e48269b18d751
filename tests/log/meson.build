logged_dependency = declare_dependency(
  link_with: static_library('logged',
    files('../files/samples.cpp', 'forged.cpp', 'logged.cpp'),
    include_directories: [root_include, public_include],
    dependencies: boost_headers,
    override_options: suite_options,
  ),
  dependencies: [support_dependency, internals_dependency, boost_headers],
)

log_tests = executable('log_tests',
  files(
    '../host/host.cpp',
    '../host/stopped.cpp',
    'adding_test.cpp',
    'c_api_test.cpp',
    'checkpoint_test.cpp',
    'continuity_test.cpp',
    'damage_test.cpp',
    'failure_test.cpp',
    'large_write_test.cpp',
    'ownership_test.cpp',
    'permissions_test.cpp',
    'real_cut_test.cpp',
    'rebuild_test.cpp',
    'room_test.cpp',
    'sharing_test.cpp',
    'slow_checkpoint_test.cpp',
  ),
  link_with: refusals,
  dependencies: [logged_dependency, threads],
  cpp_args: [
    '-DSHMTREE_FIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'),
    '-DSHMTREE_SANITIZED=@0@'.format(get_option('b_sanitize') != 'none'),
  ],
  override_options: suite_options,
)
test('log', log_tests, suite: 'log', timeout: 600)
