# All that a host may see: the pins and protocols in bus/, which are headers, and the codes.
nandbed_add_layer(host_side ecc/*.cpp)
target_link_libraries(nandbed_host_side PUBLIC nandbed_config Boost::headers)

nandbed_add_layer(core cells/*.cpp chips/*.cpp chips/*/*.cpp image/*.cpp)
target_link_libraries(nandbed_core PUBLIC nandbed_host_side nandbed_os)
