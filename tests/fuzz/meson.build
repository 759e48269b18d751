# Only Clang has libFuzzer: see ./run. The tests under ../formats check the same properties.
if cpp.get_id() != 'clang'
  subdir_done()
endif

sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
instrumented_formats = static_library('instrumented_formats', formats_sources, format_properties,
  include_directories: root_include,
  dependencies: boost_headers,
  cpp_args: sanitizers + ['-fsanitize=fuzzer-no-link'],
  build_by_default: false,
)

foreach target : ['reader', 'round_trip', 'words']
  executable(target, target + '.cpp',
    include_directories: root_include,
    dependencies: libcsv,
    link_with: instrumented_formats,
    link_args: sanitizers + ['-fsanitize=fuzzer'],
    build_by_default: false,
  )
endforeach
