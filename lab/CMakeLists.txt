nandbed_add_layer(wear traces/*.cpp text/*.cpp wear/*.cpp)
target_link_libraries(nandbed_wear PUBLIC nandbed_device
  PRIVATE BZip2::BZip2 LibLZMA::LibLZMA PkgConfig::zstd ZLIB::ZLIB)

nandbed_add_layer(torture torture/*.cpp)
target_link_libraries(nandbed_torture PUBLIC nandbed_device PRIVATE Threads::Threads)

# These run other commands, and gather their results.
nandbed_add_layer(lab crash/*.cpp lifetime/*.cpp report/*.cpp sweep/*.cpp)
nandbed_compile_quickly(nandbed_lab)
target_link_libraries(nandbed_lab
  PUBLIC nandbed_control nandbed_wear PRIVATE tomlplusplus::tomlplusplus Threads::Threads ZLIB::ZLIB)
