engine_tests = executable('engine_tests', files('property_test.cpp', 'wide_branch_test.cpp'),
  dependencies: [support_dependency, internals_dependency],
  override_options: test_options,
)
test('engine', engine_tests, suite: 'engine', timeout: 600)
