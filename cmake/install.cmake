# `cmake --install`, and two Debian packages from `cpack`: walkman (the program, its manuals, its
# systemd units and the protos) and walkman-dev (what `find_package(walkman)` needs).

include(CMakePackageConfigHelpers)

# Installs the layers defined in the folders below `parent`.
function(walkman_install_layers parent)
  get_directory_property(folders DIRECTORY ${parent} SUBDIRECTORIES)
  foreach(folder IN LISTS folders)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    list(FILTER targets INCLUDE REGEX "^walkman_")
    install(TARGETS ${targets} EXPORT walkman COMPONENT dev)
    walkman_install_layers(${folder})
  endforeach()
endfunction()

walkman_install_layers(${PROJECT_SOURCE_DIR})
get_directory_property(folders SUBDIRECTORIES)
list(REMOVE_ITEM folders ${PROJECT_SOURCE_DIR}/proto)
install(DIRECTORY ${folders} ${PROJECT_BINARY_DIR}/generated/
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/walkman COMPONENT dev
        FILES_MATCHING PATTERN "*.h" PATTERN page EXCLUDE)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/walkman)
write_basic_package_version_file(walkman-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT walkman NAMESPACE walkman:: FILE walkman-targets.cmake DESTINATION ${config_dir}
        COMPONENT dev)
install(FILES cmake/walkman-config.cmake cmake/dependencies.cmake
              ${PROJECT_BINARY_DIR}/walkman-config-version.cmake
        DESTINATION ${config_dir} COMPONENT dev)

set(data_dir ${CMAKE_INSTALL_DATADIR}/walkman)
install(TARGETS walkman COMPONENT program)
function(walkman_install_manual file folder)
  install(FILES ${PROJECT_BINARY_DIR}/manuals/${file} DESTINATION ${folder} COMPONENT program)
endfunction()
walkman_install_manual(walkman.1.gz ${CMAKE_INSTALL_MANDIR}/man1)
walkman_install_manual(walkman ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
walkman_install_manual(_walkman ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
walkman_install_manual(walkman.fish ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
install(DIRECTORY proto examples DESTINATION ${data_dir} COMPONENT program USE_SOURCE_PERMISSIONS
        REGEX "proto/CMakeLists.txt$|/(__pycache__|build)$" EXCLUDE)
install(FILES deploy/systemd/walkman-agent.service deploy/systemd/walkman-coordinator.service
        DESTINATION lib/systemd/system COMPONENT program)
install(PROGRAMS deploy/walkman-join DESTINATION ${CMAKE_INSTALL_SBINDIR} COMPONENT program)
install(FILES deploy/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME walkman.conf
        COMPONENT program)

# The licences of what is compiled in. They come from Ninja's records and dpkg's, so a build that
# lacks either installs none, and says so.
install(CODE "
  execute_process(COMMAND \"${PROJECT_SOURCE_DIR}/cmake/list-licences\" \"${PROJECT_BINARY_DIR}\"
                  OUTPUT_VARIABLE licences RESULT_VARIABLE failed)
  if(failed)
    message(WARNING \"LIBRARIES.txt is not installed\")
  else()
    set(notices \"\${CMAKE_INSTALL_PREFIX}/${data_dir}/LIBRARIES.txt\")
    file(WRITE \"\$ENV{DESTDIR}\${notices}\" \"\${licences}\")
    file(CHMOD \"\$ENV{DESTDIR}\${notices}\" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
    list(APPEND CMAKE_INSTALL_MANIFEST_FILES \"\${notices}\")
  endif()" COMPONENT program)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Walkman project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME walkman)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION "The walkman program, its systemd units and its protos.")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_DEPENDS passwd)
file(GLOB CPACK_DEBIAN_PROGRAM_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/deploy/debian/*)

set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEV_DESCRIPTION "Headers and static libraries, to add a loss or a regulariser.")
file(STRINGS packages/build.txt libraries REGEX "-dev$|^pkg-config$|^protobuf-compiler")
list(FILTER libraries EXCLUDE REGEX "^(dpkg|libgtest|libgmock)-dev$")
list(JOIN libraries ", " CPACK_DEBIAN_DEV_PACKAGE_DEPENDS)

include(CPack)
