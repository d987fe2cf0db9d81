include(CMakePackageConfigHelpers)

install(TARGETS nandbed_library EXPORT nandbed)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/nandbed TYPE INCLUDE)
install(EXPORT nandbed NAMESPACE nandbed:: FILE nandbedConfig.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/nandbed)
write_basic_package_version_file(nandbedConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nandbedConfigVersion.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/nandbed)
# Relative, so that the file holds for any prefix.
file(RELATIVE_PATH pc_to_prefix /prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig /prefix)
configure_file(nandbed.pc.in nandbed.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nandbed.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(TARGETS nandbed)
install(TARGETS nandbed_plugin DESTINATION ${plugin_folder})
# nbdkit looks under its own prefix only.
install(CODE "
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr/local AND \"\$ENV{DESTDIR}\" STREQUAL \"\")
    file(CREATE_LINK /usr/local/${plugin_folder}/nbdkit-nandbed-plugin.so
         ${nbdkit_plugins}/nbdkit-nandbed-plugin.so SYMBOLIC)
  endif()")

install(DIRECTORY ${PROJECT_BINARY_DIR}/manual/man1 TYPE MAN)
install(FILES nbdkit-nandbed-plugin.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/manual/nandbed.bash RENAME nandbed
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples TYPE DOC
        USE_SOURCE_PERMISSIONS)
# The manual links to the licence and the headers by their paths in the source tree, so they get the
# same paths beside it. Debian also wants the licence under the name "copyright".
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/nandbed DESTINATION ${CMAKE_INSTALL_DOCDIR}/include)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright TYPE DOC)

# As source, for DKMS, since a module must be built for the kernel that loads it.
install(DIRECTORY ${PROJECT_SOURCE_DIR}/mtd/module DESTINATION ${CMAKE_INSTALL_DATADIR}/nandbed
        PATTERN ".*" EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The nandbed authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "NAND flash test bed")
set(CPACK_PACKAGE_DESCRIPTION "Emulates a NAND flash chip from its datasheet, runs an FTL on it,
and exports the disk through NBD and FUSE, with wear and power cuts.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "fuse3, mount, nbdkit")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "e2fsprogs")
set(CPACK_STRIP_FILES ON)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
