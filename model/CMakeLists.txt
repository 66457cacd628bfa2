walkman_layer(model USES solver formula network)

# Alone in its object file, so that tests/new_model can link a longer table in its place.
set_source_files_properties(families/table.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
