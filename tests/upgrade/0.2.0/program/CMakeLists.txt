cmake_minimum_required(VERSION 3.25)
project(public_headers LANGUAGES C CXX)

find_package(walkman 0.2 REQUIRED)
add_executable(public_headers public_headers.cc)
target_link_libraries(public_headers PRIVATE walkman::base walkman::solver walkman::table
                      walkman::proto walkman::model walkman::agent walkman::cli)
