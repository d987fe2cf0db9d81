# Each profile becomes a raw string literal, so the program needs no data files.
file(GLOB profiles CONFIGURE_DEPENDS chips/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles})
set(literals "")
foreach(profile IN LISTS profiles)
  file(READ ${profile} text)
  string(APPEND literals "R\"toml(${text})toml\",\n")
endforeach()
file(CONFIGURE OUTPUT built_in_profiles.inc CONTENT "@literals@" @ONLY)

nandbed_add_layer(config *.cpp)
target_include_directories(nandbed_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(nandbed_config
  PUBLIC fmt::fmt nlohmann_json::nlohmann_json PRIVATE tomlplusplus::tomlplusplus)
