add_library(nandbed_cli STATIC
  age.cpp
  bus.cpp
  check.cpp
  chips.cpp
  command_line.cpp
  commands.cpp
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
  mount.cpp
  mtd.cpp
  power.cpp
  replay.cpp
  report.cpp
  serve.cpp
  snapshot.cpp
  sweep.cpp
  umount.cpp)
target_link_libraries(nandbed_cli
  PUBLIC nandbed_device
  PRIVATE nandbed_fuse nandbed_lab nandbed_mtd nandbed_nbd CLI11::CLI11)

add_executable(nandbed main.cpp)
target_link_libraries(nandbed PRIVATE nandbed_cli)
set_target_properties(nandbed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(nandbed nandbed_plugin)

add_executable(write_manual write_manual.cpp)
target_link_libraries(write_manual PRIVATE nandbed_cli)
add_custom_command(TARGET write_manual POST_BUILD COMMAND write_manual ${PROJECT_BINARY_DIR}/manual)
