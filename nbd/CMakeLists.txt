add_library(nandbed_nbd MODULE plugin.cpp)
target_include_directories(nandbed_nbd SYSTEM PRIVATE ${nbdkit_INCLUDE_DIRS})
target_link_libraries(nandbed_nbd PRIVATE nandbed_device)
target_link_options(nandbed_nbd PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(nandbed_nbd PROPERTIES
  PREFIX "" OUTPUT_NAME nbdkit-nandbed-plugin LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
