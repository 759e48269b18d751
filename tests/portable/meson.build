# Tests that start their own processes in place of forking, so that they run on every platform.
portable_support = declare_dependency(
  link_whole: static_library('portable_support', 'actor.cpp', 'main.cpp', 'scratch.cpp',
    include_directories: root_include,
    dependencies: doctest,
  ),
  dependencies: [doctest, libshm_dependency, libshm_child_dependency],
)
