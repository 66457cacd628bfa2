# Three targets, so that the protocol can reach neither the statistics nor gRPC.
file(GLOB protocol_sources CONFIGURE_DEPENDS protocol/*.cc)
walkman_layer(protocol SOURCES ${protocol_sources} SHOWS protocol USES network)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
walkman_layer(agent SOURCES ${sources} USES protocol fit)

file(GLOB server_sources CONFIGURE_DEPENDS server/*.cc)
walkman_layer(agent_server SOURCES ${server_sources} USES agent rpc)
