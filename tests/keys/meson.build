test('typed keys',
  executable('keys_test', 'keys_test.cpp',
    cpp_args: '-DSHMTREE_KEY_VECTORS="@0@"'.format(meson.current_source_dir() / 'vectors.txt'),
    dependencies: [support_dependency, shmtree_dependency],
    override_options: test_options,
  ),
  suite: 'keys',
  timeout: 120,
)
