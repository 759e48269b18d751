format_properties = files('properties.cpp')

test('formats',
  executable('formats_test', 'property_test.cpp', 'reader_test.cpp', format_properties,
    dependencies: [formats_dependency, internals_dependency, support_dependency],
    override_options: test_options,
  ),
  suite: 'command',
  timeout: 120,
)
