# What scikit-build-core adds to the Python package: the program, and the protos' Python modules.
cmake_minimum_required(VERSION 3.25)
project(walkman_python LANGUAGES C CXX)

set(WALKMAN_PROGRAM "" CACHE FILEPATH "A walkman built from this source, to save compiling it")
set(WALKMAN_NOTICES "" CACHE FILEPATH "The licences of the libraries that the wheel will hold")
get_filename_component(top .. ABSOLUTE)

find_program(PROTOC protoc REQUIRED)
file(GLOB protos ${top}/proto/walkman/v1/*.proto)
set(modules ${PROJECT_BINARY_DIR}/modules)
file(WRITE ${modules}/walkman/v1/__init__.py "")
add_custom_target(wheel_contents
  ${PROTOC} -I ${top}/proto --python_out=${modules} --pyi_out=${modules} ${protos})
install(DIRECTORY ${modules}/walkman DESTINATION . COMPONENT python)

if(NOT WALKMAN_PROGRAM)
  set(WALKMAN_TESTS OFF CACHE BOOL "")
  add_subdirectory(${top} program EXCLUDE_FROM_ALL)
  add_dependencies(wheel_contents walkman)
  set(WALKMAN_PROGRAM $<TARGET_FILE:walkman>)
endif()
set(stripped ${PROJECT_BINARY_DIR}/stripped/walkman)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/stripped)
add_custom_command(TARGET wheel_contents POST_BUILD
  COMMAND ${CMAKE_STRIP} -o ${stripped} ${WALKMAN_PROGRAM})
install(PROGRAMS ${stripped} DESTINATION walkman/bin COMPONENT python)
if(WALKMAN_NOTICES)
  install(FILES ${WALKMAN_NOTICES} DESTINATION walkman COMPONENT python)
endif()
