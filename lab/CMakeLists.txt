nandbed_add_layer(lab */*.cpp)
target_link_libraries(nandbed_lab PUBLIC nandbed_control PRIVATE tomlplusplus::tomlplusplus ZLIB::ZLIB)
