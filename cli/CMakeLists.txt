file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
walkman_layer(cli SOURCES ${sources} USES agent_server coordinator_http sim)

# Nothing here is hot, and every file pays for parsing the gRPC and Eigen headers.
target_compile_options(walkman_cli PRIVATE -Og)
set_target_properties(walkman_cli PROPERTIES UNITY_BUILD_BATCH_SIZE 16)
set_source_files_properties(flags/parser.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(walkman main.cc)
target_link_libraries(walkman PRIVATE walkman::cli)

# The program writes its own man page and completions, so that they cannot fall behind its flags.
set(manuals ${PROJECT_BINARY_DIR}/manuals)
file(MAKE_DIRECTORY ${manuals})
add_custom_command(TARGET walkman POST_BUILD WORKING_DIRECTORY ${manuals}
  COMMAND walkman manual man > walkman.1
  COMMAND gzip -9nf walkman.1
  COMMAND walkman manual bash > walkman
  COMMAND walkman manual zsh > _walkman
  COMMAND walkman manual fish > walkman.fish)
