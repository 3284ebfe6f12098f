find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
set(kernel_sources ${sources})
list(FILTER sources EXCLUDE REGEX "/kernels\\.cpp$")
list(FILTER kernel_sources INCLUDE REGEX "/kernels\\.cpp$")

add_library(firstpath_core STATIC ${sources})
add_library(firstpath::core ALIAS firstpath_core)
target_compile_features(firstpath_core PUBLIC cxx_std_20)
firstpath_options(firstpath_core -fno-math-errno)
target_include_directories(firstpath_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE src)
target_link_libraries(firstpath_core PUBLIC Threads::Threads)

# The kernels, once for each instruction set. Only these objects get its flags.
function(firstpath_kernels name lanes)
  add_library(kernels_${name} OBJECT ${kernel_sources})
  target_include_directories(kernels_${name} PRIVATE src)
  target_compile_definitions(kernels_${name} PRIVATE
    FIRSTPATH_VARIANT=${name} FIRSTPATH_LANES=${lanes})
  firstpath_options(kernels_${name} -fno-math-errno -ffp-contract=fast -Wno-psabi ${ARGN})
  if(ARGN AND WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU) # which misaligns vectors on the stack
    firstpath_options(kernels_${name} -Wa,-muse-unaligned-vector-move)
  endif()
  target_sources(firstpath_core PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

firstpath_kernels(baseline 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef FIRSTPATH_X86_64)
if(FIRSTPATH_X86_64)
  firstpath_kernels(avx2 4 -mavx2 -mfma)
  firstpath_kernels(avx512 8 -mavx2 -mfma -mavx512f -mavx512dq)
endif()

if(FIRSTPATH_COMPACT AND NOT MSVC)
  include(cmake/compact.cmake)
endif()

# For embedding. A wheel has the same files, under its package.
if(SKBUILD)
  set(root firstpath/)
endif()
set_target_properties(firstpath_core PROPERTIES EXPORT_NAME core)
install(TARGETS firstpath_core EXPORT firstpathTargets
  ARCHIVE DESTINATION ${root}lib INCLUDES DESTINATION ${root}include)
install(DIRECTORY include/ DESTINATION ${root}include)
install(EXPORT firstpathTargets NAMESPACE firstpath:: DESTINATION ${root}lib/cmake/firstpath)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(firstpathConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/firstpathConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/firstpathConfigVersion.cmake
  DESTINATION ${root}lib/cmake/firstpath)
