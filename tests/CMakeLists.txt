find_package(GTest REQUIRED)

# A test that skips anything exits with 77 and adds its reason to this file, which CTest prints last.
set(skip_log ${CMAKE_CURRENT_BINARY_DIR}/skipped.txt)
file(WRITE ${PROJECT_BINARY_DIR}/CTestCustom.cmake
     "set(CTEST_CUSTOM_PRE_TEST \"truncate --size 0 \\\"${skip_log}\\\"\")\n"
     "set(CTEST_CUSTOM_POST_TEST \"cat \\\"${skip_log}\\\"\")\n")

function(walkman_add_test name label)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 1200 LABELS ${label} SKIP_RETURN_CODE 77
    ENVIRONMENT "WALKMAN_BINARY=$<TARGET_FILE:walkman>;WALKMAN_SKIP_LOG=${skip_log}")
endfunction()

add_library(test_main STATIC main.cc)
target_link_libraries(test_main PUBLIC GTest::gmock)
add_custom_target(unit_tests)

# The files tests/NAME/*.cc are one program, and one CTest test.
function(walkman_test name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cc)
  add_executable(${name}_test ${sources})
  add_dependencies(unit_tests ${name}_test)
  target_link_libraries(${name}_test PRIVATE ${ARGN} test_main)
  target_include_directories(${name}_test PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${name}_test PRIVATE WALKMAN_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_compile_options(${name}_test PRIVATE -Og)  # Tests cost more to compile than to run.
  set_target_properties(${name}_test PROPERTIES UNITY_BUILD_BATCH_SIZE 16)
  walkman_add_test(${name} unit ${name}_test --gtest_brief=1)
endfunction()

set(pytest /usr/bin/python3 -B -m pytest)

# Each file tests/FOLDER/test_NAME.py runs real processes, and is the CTest test FOLDER_NAME.
function(walkman_python_tests folder)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/test_*.py)
  foreach(file IN LISTS files)
    string(REGEX REPLACE ".*/test_(.*)\\.py$" "${folder}_\\1" name ${file})
    walkman_add_test(${name} ${folder} ${pytest} ${file})
  endforeach()
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC walkman::agent)

walkman_test(base walkman::base)
walkman_test(solver walkman::solver)
target_compile_options(solver_test PRIVATE -Wno-psabi)  # It passes wide vectors without AVX.
walkman_test(table walkman::table)
walkman_test(formula walkman::formula)
walkman_test(network walkman::network)
walkman_test(masks walkman::masks walkman::graph)
walkman_test(fit test_support)
walkman_test(coordinator walkman::coordinator walkman::protocol)
walkman_test(protocol test_support walkman::coordinator)
walkman_test(sim walkman::sim)
walkman_test(views walkman::cli)

add_subdirectory(new_model)
add_subdirectory(deploy)
walkman_python_tests(process)
walkman_python_tests(reference)
walkman_python_tests(sim)
walkman_python_tests(upgrade)
walkman_add_test(python deploy ${CMAKE_CURRENT_SOURCE_DIR}/python/run)
set_tests_properties(python PROPERTIES COST 900)
