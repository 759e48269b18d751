# By itself, so that the ThreadSanitizer build has little to compile.
thread_tests = executable('thread_tests', 'threads_test.cpp',
  dependencies: [support_dependency, shmtree_dependency],
  override_options: test_options,
)
test('threads', thread_tests, suite: 'threads', timeout: 600)
