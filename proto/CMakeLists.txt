file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} walkman/v1/*.proto)
set(out ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${out})
find_path(GRPC_PROTO_DIR grpc/health/v1/health.proto PATH_SUFFIXES share/grpc-proto REQUIRED)
set(health ${out}/grpc/health/v1/health)

foreach(proto IN LISTS protos)
  string(REGEX REPLACE "\\.proto$" "" stem ${out}/${proto})
  list(APPEND messages ${stem}.pb.cc)
  list(APPEND generated ${stem}.pb.cc ${stem}.pb.h ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
endforeach()

add_custom_command(
  OUTPUT ${generated} ${health}.pb.cc ${health}.pb.h ${health}.grpc.pb.cc ${health}.grpc.pb.h
  COMMAND protobuf::protoc -I . -I ${GRPC_PROTO_DIR} --cpp_out=${out} --grpc_out=${out}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${protos}
          grpc/health/v1/health.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos})

# Messages and services are separate, so that the state machines cannot reach gRPC.
walkman_layer(proto SOURCES ${messages} LINKS protobuf::libprotobuf)
walkman_layer(services SOURCES ${out}/walkman/v1/agent.grpc.pb.cc
              ${out}/walkman/v1/coordinator.grpc.pb.cc ${out}/walkman/v1/relay.grpc.pb.cc
              ${health}.pb.cc ${health}.grpc.pb.cc
              USES proto LINKS gRPC::grpc++)
target_include_directories(walkman_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)

# Generated files reuse file-local names, so they cannot be batched.
set_target_properties(walkman_proto PROPERTIES UNITY_BUILD OFF)
target_compile_options(walkman_services PRIVATE -O1)
