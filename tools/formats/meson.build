libcsv = cpp.find_library('csv')
json = dependency('nlohmann_json', version: '>= 3.9', include_type: 'system')

# The fuzz targets compile these again, with their own instrumentation.
formats_sources = libshm_text_sources + files(
  'binary_files.cpp',
  'cell_decoder.cpp',
  'cell_splitter.cpp',
  'columns.cpp',
  'copy_text.cpp',
  'decoder.cpp',
  'delimiter.cpp',
  'escape.cpp',
  'first_row.cpp',
  'header_check.cpp',
  'json_numbers.cpp',
  'json_object.cpp',
  'jsonl_parser.cpp',
  'line_splitter.cpp',
  'lines_parser.cpp',
  'mdb_parser.cpp',
  'mdb_print.cpp',
  'reader.cpp',
  'table_parser.cpp',
  'table_rows.cpp',
  'text_check.cpp',
  'typed_key.cpp',
  'utf8.cpp',
  'words.cpp',
  'writer.cpp',
)

formats_dependency = declare_dependency(
  include_directories: root_include,
  dependencies: libcsv,
  link_with: static_library('formats', formats_sources,
    include_directories: [root_include, public_include],
    dependencies: [boost_headers, json],
    override_options: ['unity=on', 'unity_size=30'],
  ),
)
