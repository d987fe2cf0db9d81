add_executable(nandbed
  age.cpp
  bus.cpp
  check.cpp
  chips.cpp
  command_line.cpp
  create.cpp
  dump.cpp
  fuse.cpp
  info.cpp
  info_text.cpp
  inject.cpp
  load.cpp
  main.cpp
  mount.cpp
  power.cpp
  serve.cpp
  snapshot.cpp
  umount.cpp)
target_link_libraries(nandbed PRIVATE nandbed_device nandbed_fuse nandbed_nbd CLI11::CLI11)
set_target_properties(nandbed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(nandbed nandbed_plugin)
