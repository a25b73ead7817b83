# cmake --install, find_package(vbc), and a .deb through CPack.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/vbc)

install(TARGETS vbc EXPORT vbcTargets)
if(VBC_BUILD_IO)
  install(TARGETS vbc_io EXPORT vbcTargets)
endif()
if(VBC_BUILD_CAGING)
  install(TARGETS vbc_caging EXPORT vbcTargets)
endif()
if(VBC_BUILD_TOOLS)
  install(TARGETS vbc_program)
  install(FILES tools/blender/vbc_cage_deform.py DESTINATION ${CMAKE_INSTALL_DATADIR}/vbc)
endif()
install(DIRECTORY include/vbc DESTINATION include)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(EXPORT vbcTargets NAMESPACE vbc:: DESTINATION ${package_folder})

configure_package_config_file(cmake/vbcConfig.cmake.in vbcConfig.cmake INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(vbcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/vbcConfig.cmake ${PROJECT_BINARY_DIR}/vbcConfigVersion.cmake
        DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The vbc authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libeigen3-dev, libtinygltf-dev, libpugixml-dev, zlib1g-dev, libdraco-dev, libmeshoptimizer-dev")
include(CPack)
