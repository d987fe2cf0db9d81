nandbed_add_layer(mtd *.cpp)
target_link_libraries(nandbed_mtd PUBLIC nandbed_control nandbed_dumps)

# The module is optional. It is built for the kernel that Debian's headers package stands for.
set(NANDBED_KERNEL_HEADERS "" CACHE PATH "Build the module against these; by default, Debian's")
set(headers ${NANDBED_KERNEL_HEADERS})
if(NOT headers)
  execute_process(COMMAND dpkg-query -W -f "\${Depends}" linux-headers-amd64
    OUTPUT_VARIABLE package ERROR_QUIET)
  string(REGEX MATCH "^[^ ,]+" package "${package}")
  set(headers /usr/src/${package})
endif()
find_program(NANDBED_MAKE make)
if(NANDBED_SANITIZE OR NOT EXISTS ${headers}/Module.symvers OR NOT NANDBED_MAKE)
  return()
endif()

# Kbuild writes beside its sources, so it gets a copy.
file(GLOB sources CONFIGURE_DEPENDS module/*.[ch] module/Kbuild)
set(copy ${CMAKE_CURRENT_BINARY_DIR}/module)
add_custom_command(OUTPUT ${PROJECT_BINARY_DIR}/nandbed.ko
  COMMAND ${CMAKE_COMMAND} -E make_directory ${copy}
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${sources} ${copy}
  COMMAND ${NANDBED_MAKE} -s -C ${headers} M=${copy} CONFIG_DEBUG_INFO_BTF_MODULES=
          KCFLAGS=$<$<BOOL:${NANDBED_WERROR}>:-Werror> modules
  COMMAND ${CMAKE_COMMAND} -E copy ${copy}/nandbed.ko ${PROJECT_BINARY_DIR}
  DEPENDS ${sources} ${headers}/Module.symvers
  COMMENT "Building the kernel module"
  VERBATIM)
add_custom_target(nandbed_module ALL DEPENDS ${PROJECT_BINARY_DIR}/nandbed.ko)
