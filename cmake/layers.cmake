# Compiles a target's files as one unit. Nearly all of a small file's time goes on library headers,
# and one unit reads them once. Names in anonymous namespaces must then differ between its files.
function(nandbed_compile_as_one target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${NANDBED_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# For code that is not on a request's path, where optimising costs more time than it saves.
function(nandbed_compile_quickly target)
  set(level -Og)
  if(NANDBED_SANITIZE)
    set(level -O0)
  endif()
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:${level}>)
endfunction()

# nandbed_add_layer(NAME PATTERN...): the static library nandbed_NAME, from the files that match.
function(nandbed_add_layer name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(nandbed_${name} STATIC ${sources})
  nandbed_compile_as_one(nandbed_${name})
  set_property(GLOBAL APPEND PROPERTY NANDBED_LAYERS ${name})
endfunction()

# An FTL plug-in finds the library's calls in the program that loads it.
function(nandbed_host_plugins target)
  set_target_properties(${target} PROPERTIES LINK_LIBRARY_OVERRIDE WHOLE_ARCHIVE,nandbed_api)
  target_link_options(${target} PRIVATE LINKER:--export-dynamic-symbol=nandbed_*)
endfunction()
