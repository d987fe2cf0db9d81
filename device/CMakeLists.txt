nandbed_add_layer(device *.cpp tools/*.cpp)
target_link_libraries(nandbed_device PUBLIC nandbed_core nandbed_ftl PRIVATE Threads::Threads)

# The library has no use for dumps or a socket.
if(NANDBED_COMMAND)
  find_package(ZLIB REQUIRED)
  nandbed_add_layer(dumps dumps/*.cpp)
  target_link_libraries(nandbed_dumps PUBLIC nandbed_device PRIVATE ZLIB::ZLIB)

  nandbed_add_layer(control control/*.cpp)
  nandbed_compile_quickly(nandbed_control)
  target_link_libraries(nandbed_control PUBLIC nandbed_device PRIVATE Threads::Threads)
endif()
