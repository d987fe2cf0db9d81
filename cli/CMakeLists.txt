file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(REMOVE_ITEM sources main.cpp write_manual.cpp)
nandbed_add_layer(cli ${sources})
nandbed_compile_quickly(nandbed_cli)
target_link_libraries(nandbed_cli
  PUBLIC nandbed_control
  PRIVATE nandbed_api nandbed_fuse nandbed_lab nandbed_mtd nandbed_nbd nandbed_torture CLI11::CLI11)

add_executable(nandbed main.cpp)
target_link_libraries(nandbed PRIVATE nandbed_cli)
nandbed_host_plugins(nandbed)
set_target_properties(nandbed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(nandbed nandbed_plugin)

add_executable(write_manual write_manual.cpp)
nandbed_compile_quickly(write_manual)
target_link_libraries(write_manual PRIVATE nandbed_cli)
add_custom_command(TARGET write_manual POST_BUILD COMMAND write_manual ${PROJECT_BINARY_DIR}/manual)
