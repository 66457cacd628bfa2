# walkman_layer(NAME [USES layer...] [LINKS library...] [SOURCES file...] [SHOWS path...]) makes
# walkman::NAME, by default from the .cc files in and below the current folder.
#
# A layer's include path holds only links to its own folder, or to the paths in it that it SHOWS, and
# to the layers it uses. So an include that points the wrong way does not compile.
function(walkman_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;LINKS;SOURCES;SHOWS")
  if(NOT arg_SOURCES)
    file(GLOB_RECURSE arg_SOURCES CONFIGURE_DEPENDS *.cc)
  endif()
  set(view ${PROJECT_BINARY_DIR}/include/${name})
  if(arg_SHOWS)
    cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
    file(MAKE_DIRECTORY ${view}/${folder})
    foreach(path IN LISTS arg_SHOWS)
      file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${path} ${view}/${folder}/${path} SYMBOLIC)
    endforeach()
  else()
    file(MAKE_DIRECTORY ${view})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${view}/${name} SYMBOLIC)
  endif()

  add_library(walkman_${name} STATIC ${arg_SOURCES})
  add_library(walkman::${name} ALIAS walkman_${name})
  set_target_properties(walkman_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(walkman_${name} PUBLIC cxx_std_20)
  target_include_directories(walkman_${name} PUBLIC
    $<BUILD_INTERFACE:${view}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/walkman>)
  list(TRANSFORM arg_USES PREPEND walkman::)
  target_link_libraries(walkman_${name} PUBLIC ${arg_USES} ${arg_LINKS})
endfunction()
