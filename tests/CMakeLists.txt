if(NANDBED_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
  return()
endif()

find_package(benchmark REQUIRED)
find_package(GTest REQUIRED)
pkg_check_modules(libnbd REQUIRED IMPORTED_TARGET libnbd)
include(GoogleTest)

add_library(test_support STATIC support/disk_model.cpp support/test_disk.cpp)
target_link_libraries(test_support PUBLIC nandbed_control GTest::gmock GTest::gtest_main)
nandbed_compile_as_one(test_support)

file(GLOB unit_sources CONFIGURE_DEPENDS config/*.cpp core/*.cpp device/*.cpp ftl/*.cpp
  lab/*.cpp nbd/*.cpp)
if(NANDBED_SANITIZE STREQUAL thread)
  list(FILTER unit_sources INCLUDE REGEX "/(concurrent|control|flash_thread)_test[.]cpp$")
endif()
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE nandbed_dumps nandbed_lab nandbed_nbd nandbed_torture test_support)
nandbed_compile_as_one(unit_tests)
gtest_discover_tests(unit_tests NO_PRETTY_VALUES PROPERTIES TIMEOUT 900)

enable_language(C)
add_library(block_copy MODULE ../examples/ftl-plugin/block_copy.c)
add_library(probe MODULE support/probe_plugin.c)
foreach(plugin block_copy probe)
  target_include_directories(${plugin} PRIVATE ../include)
  target_compile_options(${plugin} PRIVATE -O2)
  set_target_properties(${plugin} PROPERTIES PREFIX "" C_STANDARD 99 C_EXTENSIONS OFF
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endforeach()

file(GLOB library_sources CONFIGURE_DEPENDS library/*.cpp)
add_executable(library_test ${library_sources} ../examples/log-store/log_store_test.cpp)
target_link_libraries(library_test PRIVATE nandbed::nandbed GTest::gmock GTest::gtest_main)
target_compile_definitions(library_test PRIVATE
  NANDBED_BLOCK_COPY="$<TARGET_FILE:block_copy>" NANDBED_PROBE="$<TARGET_FILE:probe>")
add_dependencies(library_test block_copy probe)
nandbed_compile_as_one(library_test)
gtest_discover_tests(library_test NO_PRETTY_VALUES PROPERTIES TIMEOUT 900)

# nbdkit has no sanitizer, so the tests get one that brings the runtime that our plugin needs.
if(NANDBED_SANITIZE)
  string(SUBSTRING ${NANDBED_SANITIZE} 0 1 letter)
  find_program(NANDBED_NBDKIT nbdkit REQUIRED NO_SYSTEM_ENVIRONMENT_PATH)
  configure_file(support/nbdkit.in ${PROJECT_BINARY_DIR}/nbdkit @ONLY)
endif()

# Each test_* function of each script is a test. Mounts take turns, since some count loop devices,
# and so they start first.
file(GLOB scripts CONFIGURE_DEPENDS e2e/*.sh)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts})
if(NANDBED_SANITIZE)  # its runtime does not fit under a cap on memory, or in a user's program
  # The verdicts and whole lives would take minutes.
  list(FILTER scripts EXCLUDE REGEX "/(limits|install|lifetime|manual|verdicts)[.]sh$")
endif()
foreach(script IN LISTS scripts)
  get_filename_component(suite ${script} NAME_WE)
  file(STRINGS ${script} sourced REGEX "need_mount ")
  file(STRINGS ${script} lines REGEX "^test_[a-z0-9_]+\\(\\)")
  string(REGEX MATCHALL "test_[a-z0-9_]+" functions "${lines}")
  list(TRANSFORM functions REPLACE "^test_(.*)" "\\1")
  foreach(name IN LISTS functions)
    # Not ctest's TIMEOUT, whose SIGKILL would leave no time to clean up.
    add_test(NAME ${suite}.${name} COMMAND timeout -k 60 900 ${script} ${name})
    set_tests_properties(${suite}.${name} PROPERTIES
      SKIP_RETURN_CODE 77
      ENVIRONMENT "NANDBED_SOURCE=${PROJECT_SOURCE_DIR};NANDBED_PLUGIN=$<TARGET_FILE:nandbed_plugin>"
      ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${PROJECT_BINARY_DIR})
    if(sourced)
      set_tests_properties(${suite}.${name} PROPERTIES RESOURCE_LOCK loop_devices COST 40)
    endif()
  endforeach()
endforeach()

# All that a sanitized run needs.
add_custom_target(sanitized DEPENDS nandbed unit_tests library_test)
if(NANDBED_SANITIZE STREQUAL thread)
  return()
endif()

add_executable(conformance_test conformance/conformance_test.cpp)
target_compile_definitions(conformance_test PRIVATE
  NANDBED_SCRIPTS="${CMAKE_CURRENT_SOURCE_DIR}/conformance")
target_link_libraries(conformance_test PRIVATE nandbed_device GTest::gtest)
gtest_discover_tests(conformance_test TEST_PREFIX conformance. DISCOVERY_MODE PRE_TEST)

add_executable(kill_test e2e/kill_test.cpp)
target_compile_definitions(kill_test PRIVATE NANDBED_COMMAND="$<TARGET_FILE:nandbed>")
target_link_libraries(kill_test PRIVATE test_support PkgConfig::libnbd)
gtest_discover_tests(kill_test PROPERTIES TIMEOUT 900
  ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${PROJECT_BINARY_DIR})

add_dependencies(sanitized conformance_test kill_test)
if(NANDBED_SANITIZE)
  return()
endif()

add_executable(c_driver ../examples/c-driver/driver.c)
target_link_libraries(c_driver PRIVATE nandbed::nandbed)
add_executable(counter ../examples/counter/counter.c)
target_link_libraries(counter PRIVATE nandbed::nandbed)
set_target_properties(c_driver counter PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

add_test(NAME amplification COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/bench/amplification.sh --short)
set_tests_properties(amplification PROPERTIES COST 30
  ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${PROJECT_BINARY_DIR})

add_subdirectory(guest)

# Each layer must link with only the layers that it declares.
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
get_property(layers GLOBAL PROPERTY NANDBED_LAYERS)
foreach(layer IN LISTS layers)
  add_library(link_${layer} SHARED ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
  target_link_libraries(link_${layer} PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,nandbed_${layer}>)
  target_link_options(link_${layer} PRIVATE LINKER:--no-undefined)
endforeach()

add_executable(bench_in_process bench/in_process.cpp)
target_link_libraries(bench_in_process PRIVATE nandbed_device benchmark::benchmark)
add_executable(bench_plugin bench/plugin.cpp ../examples/ftl-plugin/block_copy.c)
target_compile_options(bench_plugin PRIVATE -O2)
target_compile_definitions(bench_plugin PRIVATE NANDBED_BLOCK_COPY="$<TARGET_FILE:block_copy>")
target_link_libraries(bench_plugin PRIVATE nandbed::nandbed)
add_dependencies(bench_plugin block_copy)
add_executable(bench_plain_fuse bench/plain_fuse.cpp)
target_link_libraries(bench_plain_fuse PRIVATE PkgConfig::fuse3)
