cmake_minimum_required(VERSION 3.25)
project(nandbed VERSION 0.1.0 LANGUAGES CXX)

include(GNUInstallDirs)
include(cmake/layers.cmake)

option(NANDBED_COMMAND "Build the command and the plugin, not the library alone" ${PROJECT_IS_TOP_LEVEL})
option(NANDBED_TESTS "Build the tests and benchmarks" OFF)
option(NANDBED_UNITY "Compile the files of each layer as one unit" ON)
option(NANDBED_WERROR "Treat warnings as errors" OFF)
set(NANDBED_SANITIZE "" CACHE STRING "For -fsanitize=; with fuzzer-no-link, the tests are the fuzzers")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Without NDEBUG: stopping at a broken invariant beats writing it into a user's image.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# nbdkit loads the plugin into its global namespace, so export nothing by accident.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers
                    "$<$<COMPILE_LANGUAGE:CXX>:-Wnon-virtual-dtor;-Wold-style-cast>"
                    $<$<BOOL:${NANDBED_WERROR}>:-Werror>)
# Fused multiply-adds round differently, and one seed must give one result on every machine.
add_compile_options(-ffp-contract=off)
if(NANDBED_SANITIZE)
  add_compile_options(-fsanitize=${NANDBED_SANITIZE} -fno-sanitize-recover=all -g1)
  # GCC warns of each fence in Asio, which runs on one thread here.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
  add_link_options(-fsanitize=${NANDBED_SANITIZE})
  set(CMAKE_CXX_FLAGS_RELEASE "-Og -D_GLIBCXX_ASSERTIONS")
endif()
add_compile_definitions(NANDBED_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})

find_package(Boost 1.74 CONFIG REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)

add_subdirectory(config)
add_subdirectory(os)
add_subdirectory(core)
add_subdirectory(ftl)
add_subdirectory(device)
add_subdirectory(api)
if(NANDBED_SANITIZE)  # the tests spend their time in these
  foreach(layer host_side core ftl)
    target_compile_options(nandbed_${layer} PRIVATE -O1)
  endforeach()
endif()
if(NOT NANDBED_COMMAND)
  return()
endif()

find_package(CLI11 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(LibLZMA REQUIRED)
pkg_check_modules(fuse3 REQUIRED IMPORTED_TARGET fuse3)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(nbdkit REQUIRED nbdkit)
pkg_get_variable(nbdkit_plugins nbdkit plugindir)
file(RELATIVE_PATH plugin_folder ${nbdkit_PREFIX} ${nbdkit_plugins})

add_subdirectory(nbd)
add_subdirectory(fuse)
add_subdirectory(mtd)
add_subdirectory(lab)
add_subdirectory(cli)
add_subdirectory(packaging)

add_custom_target(product DEPENDS nandbed nandbed_library nandbed_plugin write_manual)
if(TARGET nandbed_module)
  add_dependencies(product nandbed_module)
endif()

if(NANDBED_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
