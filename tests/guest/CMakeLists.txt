# Each test_* function of each script is a test, with a guest of its own.
set(environment
  NANDBED_KERNEL=${PROJECT_BINARY_DIR}/guest NANDBED_MODULE=${PROJECT_BINARY_DIR}/nandbed.ko)
file(GLOB scripts CONFIGURE_DEPENDS *.sh)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts})
foreach(script IN LISTS scripts)
  get_filename_component(suite ${script} NAME_WE)
  file(STRINGS ${script} lines REGEX "^test_[a-z0-9_]+\\(\\)")
  list(TRANSFORM lines REPLACE "^test_([a-z0-9_]+).*" "\\1")
  foreach(name IN LISTS lines)
    add_test(NAME guest.${suite}.${name} COMMAND timeout -k 60 900 ${script} ${name})
    set_tests_properties(guest.${suite}.${name} PROPERTIES
      SKIP_RETURN_CODE 77
      COST 30  # so that these start first, and the run does not end on one core
      ENVIRONMENT "${environment}"
      ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${PROJECT_BINARY_DIR})
  endforeach()
endforeach()
