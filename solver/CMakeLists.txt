file(GLOB sources CONFIGURE_DEPENDS *.cc)
# Only these two files may use more than the baseline instructions; kernels.cc chooses at run time.
set_source_files_properties(kernels_avx2.cc PROPERTIES
                            COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
set_source_files_properties(kernels_avx512.cc PROPERTIES
                            COMPILE_OPTIONS "-mavx512f;-mfma;-ffp-contract=fast")
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" WALKMAN_X86_64)
if(NOT WALKMAN_X86_64)
  list(FILTER sources EXCLUDE REGEX "/kernels_avx[0-9]+\\.cc$")
endif()

# Graphs and walks are a target of their own, so that the protocol can route without the arithmetic.
list(FILTER sources EXCLUDE REGEX "/(graph|graph_families|walk)\\.cc$")
walkman_layer(graph SOURCES graph.cc graph_families.cc walk.cc SHOWS graph.h random.h walk.h USES base)
walkman_layer(solver SOURCES ${sources} USES graph LINKS Eigen3::Eigen)
