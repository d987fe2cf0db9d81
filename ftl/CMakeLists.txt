nandbed_add_layer(ftl *.cpp */*.cpp)
# Not nandbed_core: an FTL reaches the cells through a bus or not at all.
target_link_libraries(nandbed_ftl PUBLIC nandbed_host_side)
