# The page is compiled in, so that the program is one file wherever it is installed.
file(GLOB assets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/page page/*)
foreach(asset IN LISTS assets)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/${asset})
  file(READ page/${asset} text)
  string(APPEND entries "{\"/${asset}\", R\"asset(${text})asset\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/assets.inc CONTENT "@entries@" @ONLY)

walkman_layer(coordinator_http USES coordinator_server
              LINKS PkgConfig::metrics PkgConfig::http OpenSSL::SSL)
target_include_directories(walkman_coordinator_http PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(walkman_coordinator_http PRIVATE -Og)
