add_subdirectory(ecc)

add_library(nandbed_core STATIC array.cpp factory.cpp file.cpp image.cpp large_page_chip.cpp)
target_link_libraries(nandbed_core PUBLIC nandbed_config nandbed_ecc)
