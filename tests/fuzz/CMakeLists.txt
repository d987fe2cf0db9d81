set(NANDBED_FUZZ_LIMIT -runs=500 CACHE STRING "How long each fuzzer runs under ctest")

add_custom_target(fuzzers)
add_library(fuzz_input OBJECT input.cpp)
target_link_libraries(fuzz_input PUBLIC nandbed_control nandbed_dumps nandbed_wear)
set(seeds_bus ${PROJECT_SOURCE_DIR}/tests/conformance)
set(seeds_control ${CMAKE_CURRENT_SOURCE_DIR}/seeds/control)
set(seeds_trace ${CMAKE_CURRENT_SOURCE_DIR}/seeds/trace)

foreach(name bus control dump firmware flash image trace)
  add_executable(fuzz_${name} ${name}.cpp)
  target_link_libraries(fuzz_${name} PRIVATE fuzz_input)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_test(NAME fuzz.${name} COMMAND fuzz_${name} -seed=1 -timeout=60 -max_len=4096 -len_control=0
           ${NANDBED_FUZZ_LIMIT} ${name} ${seeds_${name}})
endforeach()

set(samples ${CMAKE_CURRENT_BINARY_DIR}/samples)
add_custom_command(TARGET fuzz_firmware POST_BUILD
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/make_samples.sh ${samples})
