add_library(nandbed_library SHARED causes.cpp chip.cpp devices.cpp)
nandbed_compile_as_one(nandbed_library)
add_library(nandbed::nandbed ALIAS nandbed_library)
target_include_directories(nandbed_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(nandbed_library PRIVATE nandbed_device)
target_link_options(nandbed_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(nandbed_library PROPERTIES
  OUTPUT_NAME nandbed EXPORT_NAME nandbed VERSION ${PROJECT_VERSION} SOVERSION 0
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
