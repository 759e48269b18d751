# Tests that start their own processes in place of forking, so that they run on every platform.
portable_support = declare_dependency(
  link_whole: static_library('portable_support', 'main.cpp', 'scratch.cpp', 'subprocess.cpp',
    include_directories: root_include,
    dependencies: doctest,
    override_options: test_options,
  ),
  dependencies: [doctest, libshm_dependency, libshm_child_dependency],
)

test('portable',
  executable('portable_test',
    'api_test.cpp',
    'checker_test.cpp',
    'churn.cpp',
    'churn_test.cpp',
    'fixture_test.cpp',
    stress_borrowed_sources,
    cpp_args: '-DSHMTREE_FIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'),
    dependencies: [portable_support, support_dependency, stress_dependency, shmtree_dependency],
    override_options: suite_options,
  ),
  env: is_slowed ? ['SHMTREE_KILLS=24'] : [],
  suite: 'portable',
  timeout: 900,
)
