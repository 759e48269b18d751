doctest = dependency('doctest', include_type: 'system')

# Test code gains nothing from more, and takes twice as long to compile.
test_options = ['optimization=1']

support = static_library('support', files('support/main.cpp', 'support/scratch.cpp'),
  dependencies: [doctest, shmtree_dependency],
  include_directories: root_include,
  override_options: test_options,
)
# doctest's main(), scratch names, seeds and child processes.
support_dependency = declare_dependency(
  link_with: support,
  dependencies: doctest,
  include_directories: [root_include, public_include],
)

# For tests that reach below the public API.
internals_dependency = declare_dependency(
  link_with: shmtree_library.get_static_lib(),
  include_directories: [root_include, public_include],
  dependencies: libshm_libraries,
)

subdir('engine')
