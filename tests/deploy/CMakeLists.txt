# One CTest test from the files test_NAME.py, which share what is slow to set up. Those labelled
# `deploy` check packaging and the browser, where a sanitizer has nothing to add.
function(walkman_deploy_test name label)
  list(TRANSFORM ARGN REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/test_\\0.py")
  walkman_add_test(deploy_${name} ${label} ${pytest} ${ARGN})
endfunction()

walkman_deploy_test(containers deploy compose machines)
walkman_deploy_test(install deploy install manifests manuals)
walkman_deploy_test(page deploy page report)
walkman_deploy_test(monitoring process http http_guards clients)

set_tests_properties(deploy_containers PROPERTIES COST 1000)  # The longest starts first.
