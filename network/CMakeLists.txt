walkman_layer(network USES graph table proto)
set_source_files_properties(abilities.cc PROPERTIES
                            COMPILE_DEFINITIONS WALKMAN_VERSION="${PROJECT_VERSION}")
