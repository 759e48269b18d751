damage_sources = files('damage.cpp')

damage_tests = executable('damage_tests', damage_sources, 'damage_test.cpp',
  dependencies: [support_dependency, pointed_tree_dependency, small_index_dependency],
  override_options: test_options,
)
test('damage', damage_tests, suite: 'damage', timeout: 600)
