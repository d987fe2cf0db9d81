nandbed_add_layer(fuse *.cpp)
target_compile_definitions(nandbed_fuse PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(nandbed_fuse PUBLIC nandbed_control PRIVATE PkgConfig::fuse3)
