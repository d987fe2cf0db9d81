add_library(nandbed_fuse STATIC
  loop_device.cpp mount.cpp mount_table.cpp operations.cpp request_loop.cpp server.cpp)
target_compile_definitions(nandbed_fuse PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(nandbed_fuse PUBLIC nandbed_device PRIVATE PkgConfig::fuse3)
