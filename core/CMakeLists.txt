add_subdirectory(ecc)

add_library(nandbed_core STATIC
  armed_faults.cpp
  array.cpp
  chip.cpp
  engine.cpp
  file.cpp
  hidden_ecc.cpp
  image.cpp
  onenand/buffer_ram.cpp
  onenand/commands.cpp
  onenand/memory_map.cpp
  programmer.cpp
  raw/large_page_chip.cpp
  raw/large_page_read.cpp
  raw/large_page_setup.cpp
  raw/large_page_write.cpp
  raw/onfi.cpp
  raw/raw_chip.cpp
  raw/small_page_chip.cpp
  stream_copy.cpp
  wear.cpp)
target_link_libraries(nandbed_core PUBLIC nandbed_config nandbed_ecc)
