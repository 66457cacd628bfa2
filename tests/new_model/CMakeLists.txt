# walkman-geometric: the program with one more model, made of one new file and one more line in the
# table of families. It also stands in for a later release than this one.
set(table ${PROJECT_SOURCE_DIR}/model/families/table.cc)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
file(READ ${table} text)
string(REPLACE "LINE(LinearFamily)" "LINE(LinearFamily) LINE(GeometricFamily)" text "${text}")
file(CONFIGURE OUTPUT table.cc CONTENT "@text@" @ONLY)

add_executable(walkman-geometric geometric.cc ${CMAKE_CURRENT_BINARY_DIR}/table.cc
                                 ${PROJECT_SOURCE_DIR}/cli/main.cc)
target_link_libraries(walkman-geometric PRIVATE walkman::cli)
