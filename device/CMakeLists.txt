add_library(nandbed_device STATIC
  background.cpp
  board.cpp
  bus_errors.cpp
  bus_runner.cpp
  control_address.cpp
  control_client.cpp
  control_commands.cpp
  control_server.cpp
  create.cpp
  device.cpp
  dump.cpp
  export.cpp
  image_file.cpp
  info.cpp
  journal.cpp
  json.cpp
  load.cpp
  new_file.cpp
  process.cpp
  snapshot.cpp
  write_cache.cpp)
target_link_libraries(nandbed_device
  PUBLIC nandbed_core nandbed_ftl nlohmann_json::nlohmann_json
  PRIVATE Boost::headers Threads::Threads)

add_subdirectory(api)
