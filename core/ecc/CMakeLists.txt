# Apart from the rest of core, so that the host side can link the codes and not the cells.
add_library(nandbed_ecc STATIC bch.cpp clmul.cpp hamming.cpp remainder.cpp)
target_link_libraries(nandbed_ecc PUBLIC Boost::headers)
