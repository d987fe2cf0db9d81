nandbed_add_layer(nbd flash_thread.cpp send_buffers.cpp server.cpp)
target_compile_definitions(nandbed_nbd PRIVATE NANDBED_PLUGIN_FOLDER="${plugin_folder}")
target_link_libraries(nandbed_nbd PUBLIC nandbed_control PRIVATE Boost::headers Threads::Threads)

add_library(nandbed_plugin MODULE hang_up.cpp plugin.cpp)
nandbed_compile_as_one(nandbed_plugin)
target_include_directories(nandbed_plugin SYSTEM PRIVATE ${nbdkit_INCLUDE_DIRS})
target_link_libraries(nandbed_plugin PRIVATE nandbed_api nandbed_nbd)
nandbed_host_plugins(nandbed_plugin)
# Never unloaded, so that its exit handler runs at the exit.
target_link_options(nandbed_plugin PRIVATE LINKER:-z,nodelete
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(nandbed_plugin PROPERTIES
  PREFIX "" OUTPUT_NAME nbdkit-nandbed-plugin LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
