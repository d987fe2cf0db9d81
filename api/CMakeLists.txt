nandbed_add_layer(api *.cpp plugin/*.cpp)
target_include_directories(nandbed_api PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(nandbed_api PUBLIC nandbed_device PRIVATE ${CMAKE_DL_LIBS})

file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(nandbed_library SHARED ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
nandbed_host_plugins(nandbed_library)
add_library(nandbed::nandbed ALIAS nandbed_library)
target_include_directories(nandbed_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(nandbed_library PRIVATE nandbed_api)
target_link_options(nandbed_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(nandbed_library PROPERTIES
  OUTPUT_NAME nandbed EXPORT_NAME nandbed VERSION ${PROJECT_VERSION} SOVERSION 0
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
