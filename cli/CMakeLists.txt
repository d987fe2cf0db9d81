add_executable(nandbed
  age.cpp
  bus.cpp
  check.cpp
  chips.cpp
  command_line.cpp
  crashtest.cpp
  create.cpp
  dump.cpp
  endure.cpp
  fuse.cpp
  info.cpp
  info_text.cpp
  inject.cpp
  lab_run.cpp
  load.cpp
  main.cpp
  mount.cpp
  power.cpp
  replay.cpp
  report.cpp
  serve.cpp
  snapshot.cpp
  sweep.cpp
  umount.cpp)
target_link_libraries(nandbed PRIVATE nandbed_device nandbed_fuse nandbed_lab nandbed_nbd CLI11::CLI11)
set_target_properties(nandbed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(nandbed nandbed_plugin)
