nandbed_add_layer(os *.cpp)
target_link_libraries(nandbed_os PUBLIC nandbed_config PRIVATE Boost::headers Threads::Threads)
