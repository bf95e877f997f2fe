include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(config_folder ${CMAKE_INSTALL_DATADIR}/cmake/excita)
install(DIRECTORY include/excita DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS excita excita_native EXPORT excitaTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT excitaTargets NAMESPACE excita:: DESTINATION ${config_folder})
# Every release keeps the API of those before it.
write_basic_package_version_file(excitaConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/excitaConfig.cmake cmake/excitaDependencies.cmake cmake/excitaCompiled.cmake cmake/excitaCells.cmake
              cmake/excita-cellml.cpp ${PROJECT_BINARY_DIR}/excitaConfigVersion.cmake DESTINATION ${config_folder})
if(TARGET excita-cellml)
  install(TARGETS excita-cellml COMPONENT translator OPTIONAL)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME excita-${PROJECT_VERSION})
  set(CPACK_SOURCE_IGNORE_FILES /\\.git/ /build/ /out/)
  set(CPACK_VERBATIM_VARIABLES ON)
  # The archive serves any machine, so it leaves the translator's binary out.
  set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} excita Unspecified /)
  include(CPack)
endif()
