find_package(Threads REQUIRED)

add_library(firstpath_core STATIC
  src/checks.cpp
  src/conditions.cpp
  src/geometry.cpp
  src/interrupt.cpp
  src/model.cpp
  src/parallel.cpp
)
add_library(firstpath::core ALIAS firstpath_core)
target_compile_features(firstpath_core PUBLIC cxx_std_20)
target_compile_options(firstpath_core PRIVATE -fno-math-errno)
target_include_directories(firstpath_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE src)
target_link_libraries(firstpath_core PUBLIC Threads::Threads)
