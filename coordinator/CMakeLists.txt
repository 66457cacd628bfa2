file(GLOB sources CONFIGURE_DEPENDS *.cc)
walkman_layer(coordinator SOURCES ${sources} USES model masks)

file(GLOB server_sources CONFIGURE_DEPENDS server/*.cc)
walkman_layer(coordinator_server SOURCES ${server_sources} USES coordinator rpc)

add_subdirectory(http)
